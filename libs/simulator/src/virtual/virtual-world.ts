import { messageOf } from '@seamline/core';
import {
  detailOf,
  gatewayName,
  LoadError,
  type Host,
  type Log,
  type Policy,
  type Procedure,
  type Program,
  type Segment,
} from '@seamline/runtime';
import type { RequestListener } from 'node:http';
import { FaultModel } from '../faults/fault-model';
import type { Change } from '../faults/rule';
import { History } from '../history/history';
import { fetchInMemory } from '../outside/memory-http';
import { MockServer, type Resolve } from '../outside/mock-server';
import { testCaller } from '../test-classes';
import { seededRandom } from '../time/random';
import { Scheduler } from '../time/scheduler';
import { epoch } from '../time/surroundings';
import type { World } from '../world';
import { runningClock } from './awaited';
import { VirtualHost, type Stage } from './virtual-host';

/** A compiled app, and what a simulation needs from the layers above it. */
export interface Subject {
  program: Program;
  policy: Policy;
  hosts: readonly { name: string; segments: readonly string[]; replicas: number }[];
  log: Log;
  /** The key of the procedure that a test means by `name`. Throws if there is none. */
  keyOf(name: string): string;
  loadMsw(): Resolve | Promise<Resolve>;
  /** Puts the gateway's HTTP routes in front of its host. */
  openGateway(host: Host): Promise<RequestListener>;
}

interface Slot {
  name: string;
  segments: readonly string[];
  current?: VirtualHost;
  /** From `crash` until `restart`. */
  isHeldDown?: boolean;
  /** How often it has died by itself. */
  deaths: number;
}

/** A whole app on one thread, in virtual time. */
export class VirtualWorld implements World {
  readonly program: Program;
  readonly scheduler = new Scheduler();
  readonly history = new History();
  readonly model: FaultModel;
  readonly mocks: MockServer;
  readonly #stage: Stage;
  readonly #slots: Slot[];
  #caller!: Segment;
  #gateway: Promise<RequestListener> | undefined;
  #launched = 0;
  #isOver = false;

  constructor(
    private readonly subject: Subject,
    seed: number,
  ) {
    const { program, policy, log, hosts } = subject;
    const { scheduler } = this;
    const note: Stage['note'] = (happening) =>
      this.#isOver || this.history.add(scheduler.now, happening);
    this.program = program;
    this.model = new FaultModel({
      after: (ms, run) => scheduler.after(ms, run),
      random: seededRandom(seed, 'faults'),
    });
    this.model.onEffect = ({ span }, effect, ms) => note({ type: 'fault', span, effect, ms });
    this.mocks = new MockServer(() => {
      const msw = subject.loadMsw();
      return msw instanceof Promise ? scheduler.waitFor(msw) : msw;
    }, log);
    this.#stage = {
      program,
      policy,
      seed,
      scheduler,
      log,
      note,
      model: this.model,
      mocks: this.mocks,
      live: new Set(),
    };
    this.#slots = [{ name: gatewayName, segments: [gatewayName], replicas: 1 }, ...hosts].flatMap(
      ({ name, segments, replicas }) =>
        Array.from({ length: replicas }, () => ({ name, segments, deaths: 0 })),
    );
  }

  async start(): Promise<void> {
    const load = async (): Promise<void> => {
      for (const slot of this.#slots) this.#launch(slot);
      const front = this.#front();
      await this.mocks.load(front.segments.get(gatewayName)!);
      await Promise.all(this.#slots.map((slot) => this.#load(slot)));
      this.#caller = testCaller(front);
    };
    await this.#within(load(), 'The segments are still loading').catch((error: unknown) => {
      this.#stop();
      throw error;
    });
  }

  /** Runs the clock for work that no call's deadline bounds. */
  #within(work: Promise<unknown>, what: string): Promise<void> {
    const { deadline } = this.subject.policy;
    return this.#awaited(
      new Promise<void>((resolve, reject) => {
        const stop = this.scheduler.after(deadline, () =>
          reject(new LoadError(`${what} after ${deadline} ms of virtual time.`)),
        );
        work.then(() => resolve(), reject).then(stop);
      }),
    );
  }

  #awaited<T>(work: Promise<T>): Promise<T> {
    return runningClock(this.scheduler, work, () => this.#isOver);
  }

  #front(): Host {
    return this.#slots[0]!.current!.host;
  }

  #launch(slot: Slot): void {
    slot.current = new VirtualHost(
      `${slot.name}#${++this.#launched}`,
      slot.segments,
      this.#stage,
      (reason) => this.#died(slot, reason),
    );
    void slot.current.host.open();
  }

  async #load({ name, current }: Slot): Promise<void> {
    await current!.host.load().catch((error: unknown) => {
      throw new LoadError(`${name} failed to load: ${detailOf(error)}`);
    });
  }

  /** As under a supervisor: it restarts at once the first time, and then with backoff. */
  #died(slot: Slot, reason: string): void {
    this.subject.log({ level: 'error', source: slot.name, message: `${slot.name} ${reason}` });
    if (slot.name === gatewayName) return;
    this.#kill(slot);
    const backoff = slot.deaths++ === 0 ? 0 : Math.min(100 * 2 ** (slot.deaths - 2), 30_000);
    this.#reviveAfter(backoff, slot);
  }

  #reviveAfter(ms: number, slot: Slot): void {
    this.scheduler.after(ms, () => {
      if (slot.current || slot.isHeldDown) return;
      this.#revive(slot).catch((error: unknown) => this.#died(slot, messageOf(error)));
    });
  }

  #kill(slot: Slot): void {
    if (!slot.current) return;
    for (const segment of slot.segments) this.#stage.note({ type: 'crash', segment });
    slot.current.kill();
    slot.current = undefined;
  }

  #revive(slot: Slot): Promise<void> {
    for (const segment of slot.segments) this.#stage.note({ type: 'restart', segment });
    slot.isHeldDown = false;
    this.#launch(slot);
    return this.#load(slot);
  }

  #slotsOf(segment: string): Slot[] {
    return this.#slots.filter(({ segments }) => segments.includes(segment));
  }

  async crash(segment: string): Promise<void> {
    for (const slot of this.#slotsOf(segment)) {
      slot.isHeldDown = true;
      this.#kill(slot);
    }
  }

  restart(segment: string): Promise<void> {
    if (this.#isOver) return Promise.resolve();
    void this.crash(segment);
    const loading = Promise.all(this.#slotsOf(segment).map((slot) => this.#revive(slot)));
    return this.#within(loading, `${segment} is still loading`);
  }

  /** A crash and a restart that nobody waits for. */
  bounce(segment: string): void {
    for (const slot of this.#slotsOf(segment)) {
      this.#kill(slot);
      this.#reviveAfter(0, slot);
    }
  }

  procedure(key: string): Procedure | undefined {
    return this.#front().procedures.get(key);
  }

  call(name: string, args: unknown[]): Promise<unknown> {
    const procedure = this.procedure(this.subject.keyOf(name))!;
    return this.#awaited(this.#front().router.call(this.#caller, procedure, args, undefined));
  }

  fetch(request: Request): Promise<Response> {
    this.#gateway ??= this.scheduler.waitFor(this.subject.openGateway(this.#front()));
    return this.#awaited(this.#gateway.then((listener) => fetchInMemory(listener, request)));
  }

  change(change: Change): void {
    this.model.change(change);
  }

  mock(handlers: readonly unknown[]): void {
    this.mocks.add(handlers);
  }

  now(): number {
    return epoch + this.scheduler.now;
  }

  advance(ms: number): Promise<void> {
    const release = this.scheduler.letRun();
    return new Promise<void>((resolve) => this.scheduler.after(ms, resolve, true)).then(release);
  }

  async close(): Promise<void> {
    if (this.#isOver) return;
    this.#isOver = true;
    const hosts = this.#slots.flatMap(({ current }) => current?.host ?? []);
    const hasTearDown = hosts.some(({ segments }) =>
      [...segments.values()].some(({ graph }) => graph.model.tearDown.length > 0),
    );
    try {
      if (!hasTearDown) return;
      this.model.change({ type: 'heal' });
      await this.#within(
        Promise.all(hosts.map((host) => host.tearDown())),
        'Tear-down is still running',
      );
    } finally {
      this.#stop();
    }
  }

  #stop(): void {
    this.#isOver = true;
    // The test's own calls must end. Those of segments simply never go on.
    for (const { name, current } of this.#slots) current?.kill(name !== gatewayName);
    this.model.close();
    this.scheduler.close();
  }
}
