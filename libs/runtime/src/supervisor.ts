import { messageOf } from '@seamline/core';
import { endsWithin, realClock } from './clock';
import type { Host } from './host';
import { launchHere } from './launch-here';
import type { Log, LogEntry } from './log';
import { gatewayName } from './program';
import type { HostSpec } from './run-host';
import type { HostHandle, Topology } from './topology';

/** What should be running. */
export interface Deployment extends Pick<HostSpec, 'program' | 'policy' | 'extensions'> {
  hosts: readonly { name: string; segments: readonly string[]; replicas: number }[];
}

/** One running host. A restart makes a new one. */
export interface Member extends HostHandle {
  readonly spec: HostSpec;
  /** How many times in a row its forerunners have ended early. */
  readonly failures: number;
}

/** A segment threw, or its host ended, before it had loaded. */
export class LoadError extends Error {
  override readonly name = 'LoadError';
}

/** How long a stop waits for calls to end, and then again for tear-down. */
export const drainTime = 10_000;
/** A host that has run for this long starts its backoff over. */
const steadyTime = 10_000;

/** Starts an app's hosts, restarts those that end, and drains them all on `close`. */
export class Supervisor {
  /** The hosts that take calls, the gateway's too. */
  readonly members = new Set<Member>();
  /** The gateway's host, which runs in this thread. */
  gateway!: Host;
  readonly #timers = new Set<() => void>();
  #launched = 0;
  #closing: Promise<void> | undefined;

  /** @param onLaunch lets extensions serve their end of each host's `control` */
  constructor(
    private readonly topology: Topology,
    private readonly deployment: Deployment,
    private readonly log: Log,
    private readonly onLaunch?: (member: Member) => void,
  ) {}

  /** Resolves when every segment has loaded. If one cannot, it stops them all and throws. */
  async start(): Promise<void> {
    const spec = this.#spec(gatewayName, [gatewayName]);
    const front = launchHere(spec, this.topology);
    this.#enlist(spec, front, 0);
    for (const { name, segments, replicas } of this.deployment.hosts) {
      for (let count = 0; count < replicas; count++) this.#launch(name, segments, 0);
    }
    this.#publish();
    try {
      await Promise.all([...this.members].map((member) => this.#load(member)));
      this.gateway = await front.host;
    } catch (error) {
      await (this.#closing = this.#kill());
      throw error;
    }
    for (const member of this.members) void this.#watch(member);
  }

  #spec(name: string, segments: readonly string[]): HostSpec {
    const { program, policy, extensions } = this.deployment;
    return { id: `${name}#${++this.#launched}`, name, segments, program, policy, extensions };
  }

  #launch(name: string, segments: readonly string[], failures: number): Member {
    const spec = this.#spec(name, segments);
    return this.#enlist(spec, this.topology.launch(spec), failures);
  }

  #enlist(spec: HostSpec, { control, ended, kill }: HostHandle, failures: number): Member {
    const member = { spec, control, ended, kill, failures };
    control.on<LogEntry>('log', this.log);
    this.members.add(member);
    this.onLaunch?.(member);
    return member;
  }

  #publish(): void {
    const hosts = [...this.members].map(({ spec: { id, segments } }) => ({ id, segments }));
    for (const { control } of this.members) control.tell('hosts', hosts);
  }

  async #load({ control, spec }: Member): Promise<void> {
    await control.ask('load').catch((error: unknown) => {
      throw new LoadError(`${spec.name} failed to load: ${messageOf(error)}`);
    });
  }

  async #watch(member: Member): Promise<void> {
    const since = realClock.now();
    const reason = await member.ended;
    if (this.#closing || !this.members.delete(member)) return;
    const { name, segments } = member.spec;
    const failures = realClock.now() - since > steadyTime ? 0 : member.failures;
    const backoff = failures === 0 ? 0 : Math.min(100 * 2 ** (failures - 1), 30_000);
    const when = backoff === 0 ? 'now' : `in ${backoff} ms`;
    this.log({ level: 'error', source: name, message: `${name} ${reason}\nIt restarts ${when}.` });
    this.#publish();

    const cancel = realClock.after(backoff, () => {
      this.#timers.delete(cancel);
      const next = this.#launch(name, segments, failures + 1);
      this.#publish();
      void this.#watch(next);
      this.#load(next).catch((error: Error) => {
        if (!this.#closing) this.log({ level: 'error', source: name, message: error.message });
        return next.kill();
      });
    });
    this.#timers.add(cancel);
  }

  /** Lets running calls end, runs tear-down, and stops every host. */
  close(): Promise<void> {
    return (this.#closing ??= this.#drain());
  }

  async #drain(): Promise<void> {
    for (const cancel of this.#timers) cancel();
    for (const [what, work] of [
      ['Calls were', () => this.#idle()],
      ['Tear-down was', () => this.#askAll('tear-down')],
    ] as const) {
      if (await endsWithin(drainTime, work())) continue;
      const message = `${what} still running after ${drainTime} ms, and will be cut off.`;
      this.log({ level: 'warn', source: gatewayName, message });
    }
    await this.#kill();
  }

  /** A host that was idle may be called by one that was not, so all must be idle in one round. */
  async #idle(): Promise<void> {
    while ((await this.#askAll('idle')).includes(false));
  }

  #askAll(topic: string): Promise<unknown[]> {
    return Promise.all([...this.members].map(({ control }) => control.ask(topic).catch(() => {})));
  }

  async #kill(): Promise<void> {
    await Promise.all([...this.members].map((member) => member.kill()));
    await this.topology.close();
  }
}
