import { suggest } from '@seamline/config';
import { iterablePromise, stubResult, type Procedure } from '@seamline/runtime';
import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import type { SimulationBackend } from './backend';
import {
  createNetwork,
  knownEndsOf,
  unknownDatabase,
  type KnownEnds,
  type NetworkFaults,
} from './faults/network';
import { databaseEnd, isDatabaseEnd } from './faults/rule';
import { diagramOf } from './history/diagram';
import type { HistoryEvent } from './history/history';
import type { MockHandler } from './outside/mock-server';

/**
 * A running app whose links can be broken, as `simulate()` and `explore()` give it.
 *
 * @example
 * async function cutOffPayments(sim: Simulation): Promise<void> {
 *   sim.network.partition('checkout', 'payments');
 *   await sim.clock.advance(60_000);
 * }
 */
export interface Simulation {
  /**
   * Calls a public or protected procedure, as `fqn` or `fqn@version`, with no middleware. For a
   * stream, give its type: `for await (const row of await sim.call<AsyncIterable<Row>>('rows'))`.
   *
   * @throws What the procedure throws, or a `TransportError` if the call meets a fault.
   */
  call<Result = unknown>(fqn: string, ...args: unknown[]): Promise<Result>;
  /**
   * Makes an HTTP request to the gateway, such as `/rpc/catalog/listProducts`, or to a segment's
   * own server, such as `http://127.0.0.1:8080/orders`.
   */
  fetch(path: string, init?: RequestInit): Promise<Response>;
  /** Injects faults into the calls between segments, and to mocked origins and databases. */
  readonly network: NetworkFaults;
  /**
   * Ends the segment's host, with its memory and timers. It stays down until `restart`. For
   * `'db:shop'`, it cuts the database's connections and keeps what was committed. With `replica`,
   * counted from 0, it ends only that one of the segment's hosts.
   *
   * @throws `TypeError` if the app has no such segment, `RangeError` if it has no such replica.
   */
  crash(segment: string, options?: { replica?: number }): Promise<void>;
  /**
   * Starts the segment's host afresh. Later calls wait for that, so there is no need to await it.
   *
   * @throws `TypeError` if the app has no such segment, `RangeError` if it has no such replica.
   */
  restart(segment: string, options?: { replica?: number }): Promise<void>;
  /**
   * Freezes the segment's host, as a long garbage collection does. Its timers and all that is sent
   * to it wait until `resume`, while the clock and its callers' timeouts go on.
   *
   * @throws `TypeError` if the app has no such segment, or the transport is `inline`.
   */
  pause(segment: string): Promise<void>;
  /**
   * Lets a paused host go on, with the memory that it had.
   *
   * @throws `TypeError` if the app has no such segment, or the transport is `inline`.
   */
  resume(segment: string): Promise<void>;
  /**
   * Heals the network, resumes and restarts what is paused or down, and runs until no call,
   * detached work or timer is left, for at most ten minutes of virtual time. With a `transport` it
   * waits for calls and detached work but not for timers, for at most the app's `deadline`.
   *
   * @throws If a segment that it restarts fails to load.
   */
  settle(): Promise<void>;
  readonly clock: {
    /** What `Date.now()` gives in a segment whose clock is not skewed. */
    now(): number;
    /**
     * Moves the clock forward, and runs the timers and deliveries that are due within `ms`.
     *
     * @throws `RangeError` if `ms` is negative or not finite.
     */
    advance(ms: number): Promise<void>;
    /**
     * Sets the wall clock of the segment's host `ms` ahead of the true time, or behind if `ms` is
     * negative. 0 sets it right. Timers and `performance.now()` are not affected.
     *
     * @throws `TypeError` if the app has no such segment, `RangeError` if `ms` is out of range.
     */
    skew(segment: string, ms: number): Promise<void>;
  };
  /**
   * One of the app's `databases`, on a connection that meets no faults.
   *
   * @throws `TypeError` if the app has no such database.
   */
  database(name: string): {
    /**
     * Gives the rows, with values as `pg` gives them.
     *
     * @throws Postgres's error, with its `code`.
     */
    query<Row = Record<string, unknown>>(sql: string, params?: readonly unknown[]): Promise<Row[]>;
  };
  /** Adds msw handlers, which take precedence over the existing ones. */
  mock(...handlers: MockHandler[]): void;
  /** Every call, reply, failure and fault so far, in order. */
  readonly history: readonly HistoryEvent[];
  /** The history as a Mermaid sequence diagram. */
  diagram(): string;
  /** Cuts the calls that meet a fault, and stops the app. `await using` does this too. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

const open: Simulation[] = [];

/** In ms, about 3,000 years. Much more would make dates invalid. */
const longestSkew = 1e14;

const closed = (): Error => new Error('This simulation is closed.');

/** The simulation of the `explore` scenario that is running, if any. */
export const scenarioSimulation = new AsyncLocalStorage<Simulation>();

/** Sends the call of a procedure that a test imported from source to the open simulation. */
export function callOpenSimulation(
  key: string,
  args: unknown[],
  stream?: Procedure['stream'],
): unknown {
  const simulation = scenarioSimulation.getStore() ?? open.at(-1);
  if (!stream) return callOn(simulation, key, args);
  const cut = key.lastIndexOf('@');
  const callee = { fqn: key.slice(0, cut), version: key.slice(cut + 1), stream };
  return stubResult(callee, () => callOn(simulation, key, args));
}

function callOn(
  simulation: Simulation | undefined,
  key: string,
  args: unknown[],
): Promise<unknown> {
  if (simulation) return simulation.call(key, ...args);
  const name = key.replace(/@0\.0\.0$/, '');
  return Promise.reject(
    new Error(
      `${name} runs in a segment, and no simulation is open. Open one first: await using sim = await simulate({ app }).`,
    ),
  );
}

export function createSimulation(backend: SimulationBackend): Simulation {
  let closing: Promise<void> | undefined;
  const databases = backend.databaseEnds ?? [];
  const known = (): KnownEnds => ({
    ...knownEndsOf(backend.program, backend.mocks.origins),
    databases,
  });
  function segmentNamed(name: string): string {
    const { segments } = known();
    if (segments.includes(name) || databases.includes(name)) return name;
    if (isDatabaseEnd(String(name))) throw unknownDatabase(name, databases);
    throw new TypeError(
      `There is no segment "${name}". ${suggest(String(name), [...segments, ...databases])}`,
    );
  }
  function hostNamed(verb: string, name: string, options: unknown): void {
    if (isDatabaseEnd(segmentNamed(name)))
      throw new TypeError(`${verb}() takes a segment, and ${name} is a database.`);
    if (typeof options === 'object')
      throw new TypeError(`${verb}() takes no options. It applies to every replica of ${name}.`);
  }
  function replicaIn(verb: string, name: string, options: unknown = {}): number | undefined {
    const isPlain = typeof options === 'object' && options !== null;
    if (!isPlain || Object.keys(options).some((key) => key !== 'replica'))
      throw new TypeError(`${verb}() takes its options as { replica }.`);
    const { replica } = options as { replica?: number };
    const count = backend.replicasOf(name);
    if (replica === undefined || (Number.isInteger(replica) && replica >= 0 && replica < count))
      return replica;
    const has =
      count > 1 ? `Its replicas are 0 to ${count - 1}.` : 'It has no "replicas" in seamline.json.';
    const fix = isDatabaseEnd(name) ? 'A database has none.' : has;
    throw new RangeError(`${name} has no replica ${inspect(replica)}. ${fix}`);
  }
  /** Throws at once for a wrong argument, as `crash` does, since the result need not be awaited. */
  function onHost(verb: 'pause' | 'resume', name: string, options: unknown): Promise<void> {
    hostNamed(verb, name, options);
    return closing ? Promise.reject(closed()) : backend[verb](name);
  }
  function whileOpen<T>(work: () => Promise<T>): Promise<T> {
    try {
      if (closing) throw closed();
      return work();
    } catch (error) {
      return Promise.reject(error);
    }
  }
  const generators = backend.program.procedures.filter(({ stream }) => stream);
  function call(name: string, args: unknown[]): Promise<unknown> {
    const answer = whileOpen(() => backend.call(name, args));
    const generator = generators.find(
      ({ fqn }) => name === fqn || String(name).startsWith(`${fqn}@`),
    );
    return generator ? iterablePromise(generator, answer) : answer;
  }
  function close(): Promise<void> {
    if (!closing) open.splice(open.indexOf(simulation), 1);
    return (closing ??= backend.close());
  }

  const network = createNetwork(known, (change) => backend.change(change));
  const simulation: Simulation = {
    call: <Result>(fqn: string, ...args: unknown[]) => call(fqn, args) as Promise<Result>,
    fetch: (path, init) =>
      whileOpen(() => backend.fetch(new Request(new URL(path, 'http://localhost'), init))),
    network,
    crash: (segment, options) =>
      backend.crash(segmentNamed(segment), replicaIn('crash', segment, options)),
    restart: (segment, options) =>
      backend.restart(segmentNamed(segment), replicaIn('restart', segment, options)),
    pause: (segment, options?: unknown) => onHost('pause', segment, options),
    resume: (segment, options?: unknown) => onHost('resume', segment, options),
    settle: () =>
      whileOpen(() => {
        network.heal();
        return backend.settle();
      }),
    clock: {
      now: () => backend.now(),
      skew(segment, ms, options?: unknown) {
        hostNamed('skew', segment, options);
        if (typeof ms === 'number' && Math.abs(ms) <= longestSkew)
          return whileOpen(() => backend.skew(segment, Math.round(ms)));
        throw new RangeError(
          `skew() takes a segment and a number of ms from -1e14 to 1e14, not ${inspect(ms)}.`,
        );
      },
      advance: (ms) =>
        whileOpen(() => {
          if (Number.isFinite(ms) && ms >= 0) return backend.advance(ms);
          throw new RangeError(`advance() takes a number of ms from 0 up, not ${ms}.`);
        }),
    },
    database(name) {
      const end = databaseEnd(name);
      const names = databases.map((each) => each.slice(databaseEnd('').length));
      if (!databases.includes(end)) throw unknownDatabase(String(name), names);
      return {
        query: <Row>(sql: string, params: readonly unknown[] = []) =>
          whileOpen(() => {
            if (typeof sql !== 'string' || sql.includes('\0') || !Array.isArray(params))
              throw new TypeError(
                'query() takes the SQL as text, and then its parameters as a list.',
              );
            return backend.query!(end, sql, params) as Promise<Row[]>;
          }),
      };
    },
    mock: (...handlers) => backend.mock(handlers),
    get history() {
      return backend.history.events();
    },
    diagram: () => diagramOf(backend.history.events()),
    close,
    [Symbol.asyncDispose]: close,
  };
  open.push(simulation);
  return simulation;
}
