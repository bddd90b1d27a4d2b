import { AsyncResource } from 'node:async_hooks';
import {
  detailOf,
  gatewayName,
  Host,
  type Clock,
  type Log,
  type Policy,
  type Program,
} from '@seamline/runtime';
import type { FaultModel } from '../faults/fault-model';
import { FaultyTransport } from '../faults/faulty-transport';
import { hostEventOf, type HostEvent } from '../history/host-event';
import { recordingSleeps, type Sleep } from '../history/sleeps';
import { faultyOutside } from '../outside/faulty-outside';
import { intercept } from '../outside/intercept';
import { openMockChannel } from '../outside/mock-channel';
import type { MockServer } from '../outside/mock-server';
import { loadingRandom } from '../packages/load-apart';
import type { PackageCopies } from '../packages/package-copies';
import type { ServerDirectory } from '../servers/server-directory';
import { joinVirtualServers } from '../servers/virtual-servers';
import { epoch, hostSources, type HostSources } from '../time/host-sources';
import { randomHex, seededRandom } from '../time/random';
import type { Scheduler } from '../time/scheduler';
import type { StepLabel } from '../time/steps';
import { createTimers, type Timers } from '../time/timers';
import { VirtualGlobals } from '../time/virtual-globals';
import { Pause } from './pause';
import { VirtualTransport } from './virtual-transport';
import { stopEndlessRetries, trackCalls } from './watch-calls';

/** What the hosts of one simulation share. */
export interface SimulationContext {
  program: Program;
  policy: Policy;
  seed: number;
  scheduler: Scheduler;
  model: FaultModel;
  mocks: MockServer;
  servers: ServerDirectory;
  live: Set<VirtualTransport>;
  packages: PackageCopies;
  /** Holds the `resources`, if the hosts share them. */
  thread?: Partial<Pick<Host, 'resources'>>;
  log: Log;
  note(event: HostEvent): void;
  onRefusal(reason: string): void;
  sleeps: Sleep[];
  replicaOf(host: Host): number | undefined;
  /** Closes what a host that has ended had open outside itself. */
  disconnect(host: Host): void;
}

/** What a host needs of the slot that it fills. */
export interface HostPlace {
  /** The segment's or group's. */
  readonly name: string;
  readonly segments: readonly string[];
  /** From 0. Undefined if it is the only one. */
  readonly replica: number | undefined;
  /** How many ms its wall clock is ahead. */
  readonly skew: number;
  /** Runs before the app reads the wall clock, and may skew it. */
  onClockRead: (() => void) | undefined;
  /** Runs before each timer of the app fires, and may crash or pause the host. */
  onTimer: (() => void) | undefined;
}

const noSockets =
  "A simulation has no network. Mock it with msw handlers (sim.mock), or use simulate({ transport: 'threads' }).";

/** Unwinds the code that called `process.exit()`. */
class Exit extends Error {}

/** A real `Host` with virtual time, seeded random numbers and a simulated network. */
export class VirtualHost {
  readonly host: Host;
  isLoaded = false;
  #isAlive = true;
  readonly #closeOutside: () => void;
  readonly #endListeners: (() => void)[] = [];
  readonly #timers = new Set<() => void>();
  /** Those that are the app's own and not the runtime's, each with the time when it is due. */
  readonly appTimersDue = new Map<() => void, number>();
  readonly pause: Pause;

  /** @param onDeath called when the host crashes or exits by itself */
  constructor(
    readonly id: string,
    place: HostPlace,
    context: SimulationContext,
    onDeath: (reason: string) => void,
  ) {
    const { scheduler, model, mocks } = context;
    const { name, segments, replica } = place;
    const note: SimulationContext['note'] =
      replica === undefined ? context.note : (event) => context.note({ ...event, replica });
    const die = (error: unknown): void => {
      if (this.#isAlive)
        onDeath(error instanceof Exit ? error.message : `crashed: ${detailOf(error)}`);
    };
    const pause = (this.pause = new Pause(scheduler));
    // Hosts that share their resources share state.
    const resource = context.thread ? gatewayName : name;
    const enter = (work: () => void): void => {
      scheduler.chooser?.touch(resource);
      if (!pause.mustWait) return work();
      const bound = AsyncResource.bind(work);
      pause.defer(() => {
        scheduler.chooser?.touch(resource);
        bound();
      });
    };

    const timer: StepLabel = { kind: 'timer', host: name, lane: id };
    const immediate: StepLabel = { ...timer, kind: 'immediate' };
    const after = (ms: number, run: () => void, isApps: boolean = false): (() => void) => {
      if (!this.#isAlive) return () => {};
      const forget = (): boolean => {
        if (isApps) this.appTimersDue.delete(cancel);
        return this.#timers.delete(cancel);
      };
      const fire = (): void => {
        try {
          if (forget()) run();
        } catch (error) {
          die(error);
        }
      };
      const onDue = (): void => {
        if (isApps && ms > 0) place.onTimer?.();
        enter(fire);
      };
      // The gateway's immediates only serve to read the body of a mock's response.
      const cancel =
        ms <= 0 && name === gatewayName
          ? scheduler.after(0, onDue)
          : scheduler.step(ms > 0 ? timer : immediate, ms, onDue);
      this.#timers.add(cancel);
      if (isApps) this.appTimersDue.set(cancel, scheduler.now + ms);
      return () => forget() && cancel();
    };

    // Two streams, so that what the app draws does not depend on how often the router has drawn.
    const runtimeRandom = seededRandom(context.seed, `runtime ${id}`);
    const random = seededRandom(context.seed, id);
    const now = (): number => scheduler.now;
    const clock: Clock = {
      now,
      after,
      random: runtimeRandom,
      toEpoch: (time) => epoch + time + place.skew,
      hex: (length) => randomHex(runtimeRandom, length),
    };
    let timers: Timers | undefined;
    let entropy: (() => number) | undefined;
    const wallTimeAt = (time: number): number => {
      place.onClockRead?.();
      return clock.toEpoch(time);
    };
    const sources: HostSources = {
      now: () => scheduler.read(),
      wallTime: () => wallTimeAt(scheduler.read()),
      timeOrigin: () => wallTimeAt(0),
      enter,
      after,
      timers: () =>
        (timers ??= createTimers(
          recordingSleeps((ms, run) => after(ms, run, true), now, context.sleeps),
        )),
      random: () => (loadingRandom() ?? random)(),
      entropy: () =>
        (loadingRandom() ?? (entropy ??= seededRandom(context.seed, `crypto ${id}`)))(),
      track: (isBusy) => scheduler.track(isBusy),
      onEnd: (run) => (this.#isAlive ? void this.#endListeners.push(run) : run()),
      crash: die,
      waitFor: (work) => scheduler.waitFor(work),
      exit(code) {
        const exit = new Exit(`exited with code ${code ?? 0}.`);
        die(exit);
        throw exit;
      },
    };
    const hostGlobals = new VirtualGlobals(sources, context.packages);

    const transport = new FaultyTransport(
      new VirtualTransport(id, segments, scheduler, context.live),
      model,
      enter,
    );
    const log: Log = (entry) => this.#isAlive && context.log(entry);
    const host = (this.host = new Host({
      program: context.program,
      policy: context.policy,
      segments,
      transport,
      clock,
      hostGlobals,
      thread: context.thread,
      log,
    }));
    const { router } = host;
    transport.router = router;
    trackCalls(host, scheduler);
    stopEndlessRetries(host, scheduler, die);
    host.observers.add((event) => this.#isAlive && note(hostEventOf(event)));
    hostSources.set(host, sources);

    const channel = openMockChannel(mocks);
    const soon = <T>(work: () => T | Promise<T>): Promise<T> =>
      new Promise((resolve) =>
        scheduler.after(0, () => {
          // The handlers run in the gateway's host, and may share state with the test.
          scheduler.chooser?.touch(gatewayName);
          resolve(work());
        }),
      );
    const servers = joinVirtualServers(host, context.servers, scheduler, sources);
    const outside = faultyOutside({
      serverAt: servers.serverAt,
      model,
      router,
      // An origin's `Date` header is not skewed.
      clock: { ...clock, toEpoch: (time) => epoch + time },
      enter,
      note,
      noSockets,
      onRefusal: context.onRefusal,
      waitFor: (work) => scheduler.waitFor(work),
      isStrict: () => true,
      covers: () => true,
      newSpan: () => clock.hex(16),
      channel: {
        ask: (id, request) => soon(() => channel.ask(id, request)),
        read: (id) => soon(() => channel.read(id)),
        cancel: (id) => void soon(() => channel.cancel(id)),
      },
    });
    this.#closeOutside = () => {
      outside.close();
      servers.close();
      scheduler.after(0, channel.close);
    };
    intercept(host, outside);
  }

  /**
   * None of its code runs again, except callbacks of real work that had begun, such as a file read.
   */
  kill(silently: boolean = true): void {
    this.#isAlive = false;
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
    for (const run of this.#endListeners.splice(0)) run();
    this.pause.clear();
    this.#closeOutside();
    void this.host.close(silently);
  }
}
