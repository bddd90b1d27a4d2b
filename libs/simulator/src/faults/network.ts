import { suggest } from '@seamline/config';
import { gatewayName, resourcesName, type Program } from '@seamline/runtime';
import {
  applyChange,
  isDatabaseEnd,
  isSegmentEnd,
  testName,
  type FaultRule,
  type RuleChange,
} from './rule';

/** Limits a fault to some calls. With neither option, it affects every call until `heal()`. */
interface FaultScope {
  /** Affects only this many calls. */
  times?: number;
  /** Affects each call with this probability, from 0 to 1. */
  rate?: number;
}

/**
 * Injects faults between two ends, as `sim.network`. An end is a segment, or `'*'` for any segment.
 * `from` may also be `'test'` or `'gateway'`, and `to` an FQN, a mocked origin, or a
 * database as `'db:shop'`. There a lost request or reply cuts the connection.
 *
 * @throws `TypeError` from a method, if an end matches nothing or an option is unknown.
 * @throws `RangeError` from a method, if an option is out of range.
 * @example
 * function makeFlaky(network: NetworkFaults): void {
 *   network.dropReplies('checkout', 'payments', { rate: 0.1 });
 *   network.delay('*', 'inventory', { ms: 50, jitter: 200 });
 * }
 */
export interface NetworkFaults {
  /** Both ways: new calls are `Unreachable`, and calls under way `Disconnected`. */
  partition(a: string, b: string): void;
  /** One direction of a partition. */
  block(from: string, to: string): void;
  /** The caller gets a `Timeout`, and the procedure did not run. */
  dropRequests(from: string, to: string, options?: FaultScope): void;
  /** The caller gets a `Timeout`, and the procedure ran. An open stream is cut at its next item. */
  dropReplies(from: string, to: string, options?: FaultScope): void;
  /**
   * Each call takes `ms` longer, and up to `jitter` more, so that calls can overtake each other.
   */
  delay(from: string, to: string, options: { ms: number; jitter?: number }): void;
  /** The procedure runs twice, and the caller gets one reply. */
  duplicate(from: string, to: string, options?: FaultScope): void;
  /**
   * A stream that `from` reads gives `after` items, by default none, and then throws
   * `Disconnected`. One that is open and has got that far is cut at once.
   */
  cutStreams(from: string, to: string, options?: FaultScope & { after?: number }): void;
  /** Calls wait until `release`. */
  hold(from: string, to: string): void;
  /** Delivers what `hold` kept back, even if its caller has timed out. */
  release(from: string, to: string): void;
  /** Ends every fault, and delivers every call that is held or delayed. */
  heal(): void;
}

/** The names that the ends of a fault can have. */
export interface KnownEnds {
  segments: readonly string[];
  fqns: readonly string[];
  /** The mocked origins. `*` stands for a handler that may match any. */
  origins: readonly string[];
  /** Each as `db:shop`. */
  databases?: readonly string[];
}

export function knownEndsOf(
  { graphs, procedures }: Program,
  origins: readonly string[],
): KnownEnds {
  return {
    segments: Object.keys(graphs).filter((name) => name !== gatewayName && name !== resourcesName),
    fqns: [
      ...new Set(procedures.filter(({ access }) => access !== 'private').map(({ fqn }) => fqn)),
    ],
    origins,
  };
}

/** @param given the name as the test wrote it */
export function unknownDatabase(given: string, known: readonly string[]): TypeError {
  const fix = known.length > 0 ? suggest(given, known) : 'Add it to "databases" in seamline.json.';
  return new TypeError(`There is no database "${given}". ${fix}`);
}

function checkTo(to: string, { segments, fqns, origins, databases = [] }: KnownEnds): string {
  if (databases.includes(to)) return to;
  if (isDatabaseEnd(String(to))) throw unknownDatabase(to, databases);
  if (to === '*' || segments.includes(to) || fqns.includes(to)) return to;
  if (!/^https?:\/\//.test(to) || !URL.canParse(to)) {
    const known = [
      ...segments,
      ...fqns,
      ...databases,
      ...origins.filter((origin) => origin !== '*'),
    ];
    throw new TypeError(
      `There is no segment or procedure "${to}" that can be called. ${suggest(String(to), known)}`,
    );
  }
  const { origin, pathname } = new URL(to);
  if (pathname !== '/')
    throw new TypeError(`A fault applies to a whole origin. Write "${origin}".`);
  if (origins.includes(origin) || origins.includes('*')) return origin;
  const fix = origins.length > 0 ? suggest(origin, origins) : 'Add its handlers first.';
  throw new TypeError(`No mock answers for "${origin}". ${fix}`);
}

function checkFrom(from: string, { segments }: KnownEnds): string {
  const callers = [...segments, '*', testName, 'gateway'];
  if (callers.includes(from)) return from;
  throw new TypeError(
    `There is no segment "${from}" to call from. ${suggest(String(from), callers)}`,
  );
}

function checkOptions(verb: string, options: object, most: Record<string, number>): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`${verb}() takes its options as { ${Object.keys(most).join(', ')} }.`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(most, key)) {
      throw new TypeError(`${verb}() has no option "${key}". ${suggest(key, Object.keys(most))}`);
    }
    const isWhole = (key !== 'times' && key !== 'after') || Number.isInteger(value);
    if (
      value === undefined ||
      (typeof value === 'number' && value >= 0 && value <= most[key]! && isWhole)
    )
      continue;
    throw new RangeError(
      `"${key}" of ${verb}() must be a number from 0 to ${most[key]}, not ${String(value)}.`,
    );
  }
}

/** Builds `sim.network`. Each method checks its arguments, and passes a rule change to `apply`. */
export function createNetwork(
  known: () => KnownEnds,
  apply: (change: RuleChange) => void,
): NetworkFaults {
  const longest = 2 ** 31 - 1;
  let rules: readonly FaultRule[] = [];
  function change(next: RuleChange): void {
    rules = applyChange(rules, next);
    apply(next);
  }

  function endsOf(from: string, to: string): { from: string; to: string } {
    const ends = { from: checkFrom(from, known()), to: checkTo(to, known()) };
    if (from !== to || from === '*') return ends;
    throw new TypeError(`Calls inside ${from} are plain calls, which no fault can touch.`);
  }

  const counted =
    (verb: FaultRule['verb']) =>
    (from: string, to: string, options: FaultScope & { after?: number } = {}): void => {
      const isCut = verb === 'cutStreams';
      checkOptions(verb, options, { times: longest, rate: 1, ...(isCut && { after: longest }) });
      if (isCut && (isDatabaseEnd(String(to)) || /^https?:/.test(to)))
        throw new TypeError(
          `Only a procedure has a stream to cut, and ${to} is none. Try block().`,
        );
      if (verb === 'duplicate' && isDatabaseEnd(String(to)))
        throw new TypeError(
          `A connection to ${to} never delivers a statement twice. Try dropReplies().`,
        );
      const { times, rate, after = 0 } = options;
      const left =
        times === undefined ? undefined : new Int32Array(new SharedArrayBuffer(4)).fill(times);
      change({
        type: 'add',
        rule: { verb, ...endsOf(from, to), rate, left, ...(isCut && { after }) },
      });
    };

  return {
    partition(a, b) {
      const canCall = (end: string): boolean =>
        end === '*' || !isSegmentEnd(end) || known().segments.includes(end);
      for (const end of [a, b]) if (!canCall(end)) checkTo(end, known());
      const ways = [
        [a, b],
        [b, a],
      ].filter(([from, to]) => canCall(from!) && isSegmentEnd(to!));
      if (ways.length === 0) throw new TypeError(`No call ever goes between "${a}" and "${b}".`);
      for (const ends of ways.map(([from, to]) => endsOf(from!, to!))) {
        change({ type: 'add', rule: { verb: 'block', ...ends } });
      }
    },
    block: (from, to) => change({ type: 'add', rule: { verb: 'block', ...endsOf(from, to) } }),
    dropRequests: counted('dropRequests'),
    dropReplies: counted('dropReplies'),
    duplicate: counted('duplicate'),
    cutStreams: counted('cutStreams'),
    delay(from, to, options) {
      checkOptions('delay', options, { ms: longest, jitter: longest });
      const { ms, jitter } = options;
      if (ms === undefined) throw new TypeError('delay() needs { ms }.');
      change({ type: 'add', rule: { verb: 'delay', ...endsOf(from, to), ms, jitter } });
    },
    hold: (from, to) => change({ type: 'add', rule: { verb: 'hold', ...endsOf(from, to) } }),
    release(from, to) {
      const release: RuleChange = { type: 'remove', verb: 'hold', ...endsOf(from, to) };
      if (applyChange(rules, release).length === rules.length) {
        throw new TypeError(
          `Nothing is held from ${from} to ${to}. Give release() the same ends as hold().`,
        );
      }
      change(release);
    },
    heal: () => change({ type: 'heal' }),
  };
}
