import { suggest } from '@seamline/config';
import { messageOf } from '@seamline/core';
import type { Supervisor } from '@seamline/runtime';
import {
  createNetwork,
  knownEndsOf,
  isDatabaseEnd,
  preciseNow,
  type FaultController,
  type FaultRule,
  type KnownEnds,
  type RuleChange,
} from '@seamline/simulator/controller';
import type { Fault, LinkFault } from '../api';
import { BadFault, verbs, type GivenFault } from './parse-fault';

/** A fault, and the time during which it was active. */
export interface FaultInterval {
  fault: Fault;
  from: number;
  until?: number;
}

const maxIntervals = 500;

/** The faults of one run of the app. */
export class ActiveFaults {
  /**
   * @param databases those that we run, each as `db:shop`
   * @param intervals the history of faults, which survives restarts. Each new fault is appended.
   */
  constructor(
    private readonly controller: FaultController,
    private readonly supervisor: Supervisor,
    private readonly databases: readonly string[],
    private readonly intervals: FaultInterval[],
  ) {}

  get active(): Fault[] {
    const rules = this.controller.rules.filter(({ left }) => !left || left[0]! > 0);
    return [
      ...rules.map(faultOf),
      ...this.#crashed().map((segment): Fault => ({ verb: 'crash', segment })),
    ];
  }

  #crashed(): string[] {
    const stopped = this.supervisor.status().filter(({ state }) => state === 'stopped');
    return [
      ...new Set(stopped.flatMap(({ segments }) => segments)),
      ...this.controller.downDatabases,
    ];
  }

  get #known(): KnownEnds {
    const { supervisor, controller, databases } = this;
    return { ...knownEndsOf(supervisor.gateway.program, controller.mocks.origins), databases };
  }

  #setCrashed(end: string, isCrashed: boolean): Promise<void> {
    if (isDatabaseEnd(end)) return this.controller.setDatabaseDown(end, isCrashed);
    return isCrashed ? this.supervisor.stop(end) : this.supervisor.resume(end);
  }

  /** @throws `BadFault` if `end` is written as a database, and we run none of that name. */
  #checkDatabase(end: string): void {
    if (!isDatabaseEnd(String(end)) || this.databases.includes(end)) return;
    const fix = this.databases.length > 0 ? `${suggest(end, this.databases)} ` : '';
    throw new BadFault(
      `serve runs no database "${end}". ${fix}It runs those of "databases" in seamline.json whose variable is not set.`,
    );
  }

  /** Replaces any fault with the same verb and ends. Resolves once the fault is in effect. */
  async add(fault: GivenFault): Promise<void> {
    if (fault.verb === 'crash') {
      const cohosted = this.#segmentsOnHostOf(fault.segment).filter(
        (s) => !this.#crashed().includes(s),
      );
      for (const segment of cohosted) this.#begin({ verb: 'crash', segment });
      return this.#setCrashed(fault.segment, true);
    }
    const changes = this.#rulesFor(fault).flatMap((rule): RuleChange[] => {
      const { verb, from, to } = rule;
      const isSet = this.controller.rules.some((each) => isSame(each, rule));
      this.#end((each) => isSame(each, rule));
      this.#begin(faultOf(rule));
      const add: RuleChange = { type: 'add', rule };
      return isSet ? [{ type: 'remove', verb, from, to }, add] : [add];
    });
    await Promise.all(changes.map((change) => this.controller.change(change)));
  }

  /** Builds the rules through the simulator's API, so that both accept the same faults. */
  #rulesFor({ verb, from, to, ...options }: Exclude<GivenFault, { verb: 'crash' }>): FaultRule[] {
    const rules: FaultRule[] = [];
    const network = createNetwork(
      () => this.#known,
      (change) => change.type === 'add' && rules.push(change.rule),
    );
    if (verb !== 'partition' && !verbs.includes(verb)) {
      throw new BadFault(`"${verb}" is not a fault. ${suggest(String(verb), verbs)}`);
    }
    for (const end of [from, to]) this.#checkDatabase(end);
    const [option] = Object.keys(options);
    if (option && ['partition', 'block', 'hold'].includes(verb)) {
      throw new BadFault(`${verb} has no option "${option}".`);
    }
    try {
      network[verb](from, to, options as { ms: number });
    } catch (error) {
      throw new BadFault(messageOf(error).replace('delay() needs { ms }', 'delay needs ms=N'));
    }
    return rules;
  }

  async remove(fault: Fault): Promise<void> {
    if (fault.verb === 'crash') {
      const cohosted = this.#segmentsOnHostOf(fault.segment);
      this.#end((each) => each.verb === 'crash' && cohosted.includes(each.segment));
      return this.#setCrashed(fault.segment, false);
    }
    const { verb, from, to } = fault;
    this.#end((each) => isSame(each, fault));
    await this.controller.change({ type: 'remove', verb, from, to });
  }

  async restart(segment: string): Promise<void> {
    await this.add({ verb: 'crash', segment });
    await this.remove({ verb: 'crash', segment });
  }

  async heal(): Promise<void> {
    this.#endIntervals();
    await Promise.all([
      // Resume hosts first, so that held calls find them running when they are released.
      ...this.#crashed().map((end) => this.#setCrashed(end, false)),
      this.controller.change({ type: 'heal' }),
    ]);
  }

  /** Ends the calls that faults keep waiting, which would otherwise hold up a shutdown. */
  cutShort(): void {
    for (const { from, to } of this.controller.rules) {
      void this.controller.change({ type: 'add', rule: { verb: 'block', from, to } });
    }
    this.#endIntervals();
  }

  #endIntervals(): void {
    this.#end(() => true);
  }

  /** The segments on the same host as `segment`, which crash together with it. */
  #segmentsOnHostOf(segment: string): readonly string[] {
    this.#checkDatabase(segment);
    if (this.databases.includes(segment)) return [segment];
    const { segments } = this.#known;
    const host = this.supervisor.status().find((each) => each.segments.includes(segment));
    if (host && segments.includes(segment)) return host.segments;
    throw new BadFault(`There is no segment "${segment}". ${suggest(String(segment), segments)}`);
  }

  #begin(fault: Fault): void {
    if (this.intervals.push({ fault, from: preciseNow() }) <= maxIntervals) return;
    const oldest = this.intervals.findIndex(({ until }) => until !== undefined);
    if (oldest >= 0) this.intervals.splice(oldest, 1);
  }

  #end(matches: (fault: Fault) => boolean): void {
    for (const interval of this.intervals)
      if (matches(interval.fault)) interval.until ??= preciseNow();
  }
}

function faultOf({ verb, from, to, ms, jitter, rate, left }: FaultRule): LinkFault {
  const options = Object.entries({ ms, jitter, rate, times: left?.[0] });
  const given = options.filter(([, value]) => value !== undefined);
  // The dashboard makes every rule here, and only with the verbs that it offers.
  return { verb: verb as LinkFault['verb'], from, to, ...Object.fromEntries(given) };
}

function isSame(a: Fault | FaultRule, b: LinkFault | FaultRule): boolean {
  return a.verb === b.verb && a.from === b.from && a.to === b.to;
}
