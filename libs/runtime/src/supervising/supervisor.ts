import { realClock } from '../clock';
import type { Host } from '../hosting/host';
import type { Output } from '../hosting/output';
import type { HostSpec } from '../hosting/run-host';
import { launchInThisThread } from '../hosting/this-thread';
import type { Log, LogEntry } from '../log';
import { gatewayName, readProgram, type Program } from '../program/program';
import type { Deployment, HostPlan } from './deployment';
import { startHeartbeat } from './heartbeat';
import { HostRegistry } from './host-registry';
import { HostSlot, type HostStatus } from './host-slot';
import { concernsOthers, differs, matchSlots, staleSlots } from './staleness';
import { SupervisedHost } from './supervised-host';
import { Swap, type SwapOptions, type Swapped } from './swap';
import type { Topology } from './topology';

const gatewayPlan: HostPlan = { name: gatewayName, segments: [gatewayName], replicas: 1 };
/** Starting a spare any sooner would compete with the first calls to the new code. */
const spareDelay = 30;
/**
 * How long after a start to put off work that only speeds up the first save. The first calls take
 * longer than those after a reload, since they also load the validator.
 */
export const warmUpDelay = 400;

/**
 * Starts an app's hosts, restarts those that end, swaps in new code, and drains them on `close`.
 */
export class Supervisor {
  /** The gateway's host, which runs in this thread. */
  gateway!: Host;
  /** Gets what hosts in other threads and processes write to their standard streams. */
  onOutput = ({ stream, chunk }: Output): void => void process[stream].write(chunk);
  readonly #registry: HostRegistry;
  #program: Program | undefined;
  #launched = 0;
  /** The segment that was edited last is the likeliest to be edited next. */
  #newest: HostSpec | undefined;
  #stopHeartbeat: (() => void) | undefined;
  #cancelSpare: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  /** @param onLaunch lets extensions serve their end of each host's `control` */
  constructor(
    private readonly topology: Topology,
    private deployment: Deployment,
    private readonly log: Log,
    private readonly onLaunch?: (supervised: SupervisedHost) => void,
  ) {
    this.#registry = new HostRegistry(log);
  }

  /** The hosts that take calls, the gateway's too. */
  get hosts(): ReadonlySet<SupervisedHost> {
    return new Set(this.#registry.current);
  }

  /** One entry for each host that should run, the gateway's first. */
  status(): HostStatus[] {
    return this.#registry.slots.map(({ status }) => status);
  }

  /** Resolves when every segment has loaded. If one cannot, it stops them all and throws. */
  async start(): Promise<void> {
    this.#restartHeartbeat();
    try {
      await this.update(this.deployment);
    } catch (error) {
      await (this.#closing ??= this.#kill());
      throw error;
    }
  }

  /**
   * Moves to `next`, replacing only the hosts that it touches. If it throws, the old ones still
   * serve. One update must end before another begins.
   */
  async update(next: Deployment, options: SwapOptions = {}): Promise<Swapped> {
    const [last, lastProgram] = [this.deployment, this.#program];
    const program = readProgram(next.program);
    const registry = this.#registry;
    const slots = matchSlots([gatewayPlan, ...next.hosts], registry.slots, (plan) =>
      this.#slot(plan),
    );
    const kept = slots.filter((slot) => registry.slots.includes(slot));
    const stale = await staleSlots(kept, lastProgram ?? program, program);
    if (this.#closing) throw new Error('The app has stopped.');

    const { thread } = this.topology as { thread: Pick<Partial<Host>, 'resources'> };
    const { resources } = thread;
    const isAllNew =
      options.replace === 'all' || differs(last.policy, next.policy) || resources?.isStale(program);
    const needsHost = (slot: HostSlot): boolean =>
      isAllNew || stale.has(slot) || !kept.includes(slot) || options.replace === slot.plan.name;
    // Hosts in this thread share their resources, and the new ones must not get the old.
    if (isAllNew) Object.assign(thread, { resources: undefined });

    const arrivals = slots
      .filter((slot) => !slot.isStopped && needsHost(slot))
      .map((slot) => ({ slot, supervised: this.#launch(slot.plan, next) }));
    const swap = new Swap(registry, slots, arrivals, next, {
      ...options,
      isLocal: !concernsOthers(lastProgram ?? program, program),
    });
    try {
      return await swap.run(this.gateway, (gateway) => {
        if (this.#closing) throw new Error('The app has stopped.');
        [this.deployment, this.#program, this.gateway] = [next, program, gateway];
        if (last.blockedAfter !== next.blockedAfter) this.#restartHeartbeat();
      });
    } catch (error) {
      if (isAllNew && !swap.isCommitted) Object.assign(thread, { resources });
      throw error;
    } finally {
      this.#keepSpare(lastProgram ? spareDelay : warmUpDelay);
    }
  }

  /**
   * Kills the hosts of a segment or group, as a crash would, and keeps them down until `resume`.
   *
   * @param replica only this one, from 0
   */
  async stop(segment: string, replica?: number): Promise<void> {
    await Promise.all(this.#slotsOf(segment, replica).map((slot) => slot.stop()));
  }

  /** Starts those hosts of a segment or group that are down, and resolves when they have loaded. */
  async resume(segment: string, replica?: number): Promise<void> {
    if (!this.#closing)
      await Promise.all(this.#slotsOf(segment, replica).map((slot) => slot.resume()));
  }

  /** Kills the hosts of a segment or group, and resolves when new ones have loaded. */
  async crash(segment: string): Promise<void> {
    await this.stop(segment);
    this.log({ level: 'warn', source: segment, message: `${segment} was crashed on purpose.` });
    await this.resume(segment);
  }

  #slotsOf(name: string, replica?: number): HostSlot[] {
    const slots = this.#registry.slots.filter(
      ({ plan }) => plan !== gatewayPlan && (plan.name === name || plan.segments.includes(name)),
    );
    if (slots.length > 0) return slots.filter((_, index) => index === (replica ?? index));
    const known = this.deployment.hosts.flatMap(({ segments }) => segments).join(', ');
    throw new RangeError(`No host runs "${name}". The segments are: ${known}.`);
  }

  #slot(plan: HostPlan): HostSlot {
    return new HostSlot(plan, {
      launch: () => this.#launch(plan, this.deployment),
      publish: () => this.#registry.publish(),
      log: this.log,
    });
  }

  #launch(plan: HostPlan, deployment: Deployment): SupervisedHost {
    const { program, policy, extensions, inspect, reloads, gatewayPort } = deployment;
    const { name, segments, heapLimit, replicas } = plan;
    const reserved = gatewayPort ? { port: gatewayPort, owner: 'the gateway' } : undefined;
    const ports = { reloads, replicas, reserved };
    const id = `${name}#${++this.#launched}`;
    const spec = { id, name, segments, program, policy, extensions, inspect, heapLimit, ports };
    const { topology } = this;
    const gatewayHandle = plan === gatewayPlan ? launchInThisThread(spec, topology) : undefined;
    if (!gatewayHandle) this.#newest = spec;
    const supervised = new SupervisedHost(
      spec,
      gatewayHandle ?? topology.launch(spec),
      gatewayHandle?.host,
      this.log,
    );
    supervised.control.on<LogEntry>('log', this.log);
    supervised.control.on<Output>('output', (output) => this.onOutput(output));
    this.onLaunch?.(supervised);
    return supervised;
  }

  #restartHeartbeat(): void {
    const { blockedAfter = 5000, inspect } = this.deployment;
    this.#stopHeartbeat?.();
    // To the heartbeat, a breakpoint looks just like an endless loop.
    const limit = inspect ? Infinity : blockedAfter;
    this.#stopHeartbeat = startHeartbeat(() => this.#registry.all, limit, this.log);
  }

  #keepSpare(delay: number): void {
    const newest = this.#newest;
    this.#cancelSpare?.();
    if (!newest || !this.deployment.reloads || this.#closing) return;
    this.#cancelSpare = realClock.after(delay, () => this.topology.prepare?.(newest));
  }

  /** Lets running calls end, runs tear-down, and stops every host. */
  close(): Promise<void> {
    return (this.#closing ??= this.#drain());
  }

  async #drain(): Promise<void> {
    const registry = this.#registry;
    this.#cancelSpare?.();
    // Out of their slots, so that none is restarted.
    registry.cohorts.add(registry.slots.flatMap((slot) => slot.vacate() ?? []));
    await registry.drain();
    await this.#kill();
  }

  async #kill(): Promise<void> {
    this.#stopHeartbeat?.();
    this.#cancelSpare?.();
    await Promise.all(this.#registry.all.map((supervised) => supervised.kill()));
    await this.topology.close();
  }
}
