import { currentScope, type Host } from '@seamline/runtime';
import { patch, type Callable } from './global-patches';
import type { Timers } from './timers';

/** Where the virtual clock starts. */
export const epoch = Date.UTC(2030, 0, 1);

/** The clock, the random numbers and the other hooks of one simulated host. */
export interface HostSources {
  /** In ms since the start. */
  now(): number;
  /** What `Date.now()` gives, which may be skewed. */
  wallTime(): number;
  /** The wall time at which `now` was 0. */
  timeOrigin(): number;
  /** Runs `work`, which gives the host something to do. While the host is paused, that waits. */
  enter(work: () => void): void;
  after(ms: number, run: () => void): () => void;
  timers(): Timers;
  /** For `Math.random`, and for the app's own UUIDs, bytes and integers. */
  random(): number;
  /** For the rest of `crypto`, and `vm`. Saved seeds depend on these draws leaving `random` alone. */
  entropy(): number;
  /** The simulation must wait until `isBusy` gives false. */
  track(isBusy: () => boolean): void;
  waitFor<T>(work: Promise<T>): Promise<T>;
  /** Calls `run` when the host ends, or at once if it has. */
  onEnd(run: () => void): void;
  /** Crashes the host with `error`, as an uncaught error ends a thread. */
  crash(error: unknown): void;
  exit(code: unknown): never;
}

export const hostSources = new WeakMap<Host, HostSources>();

/** Undefined unless the running code is a simulated host's, or was called by that. */
export function currentSources(): HostSources | undefined {
  const host = currentScope()?.segment.host;
  return host && hostSources.get(host);
}

/** @param real calls the function that was overridden, with the same `this` */
export type VirtualFunction = (
  sources: HostSources,
  args: unknown[],
  real: Callable,
  self: unknown,
) => unknown;

/** Functions that are equal in Node, such as the two `setTimeout`, stay equal. */
const overridden = new WeakMap<Callable, Callable>();

/** Makes a method call `virtual` for a simulated host. A method that this Node lacks is skipped. */
export function override(target: object, key: string, virtual: VirtualFunction): void {
  const real = Reflect.get(target, key) as Callable | undefined;
  if (!real) return;
  const apply = (_: unknown, self: unknown, args: unknown[]): unknown => {
    const sources = currentSources();
    return sources
      ? virtual(sources, args, real.bind(self), self)
      : Reflect.apply(real, self, args);
  };
  if (!overridden.has(real)) overridden.set(real, new Proxy<Callable>(real, { apply }));
  patch(target, key, overridden.get(real));
}
