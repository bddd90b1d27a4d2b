import { createHook } from 'node:async_hooks';
import fs from 'node:fs';
import type { Callable } from './global-patches';
import { currentSources, type HostSources } from './host-sources';

/** Requests to the thread pool. Each ends with one callback. */
const isRequest = /^(FSREQ|FILEHANDLECLOSEREQ|GET(ADDR|NAME)INFOREQ)|REQUEST$/;
const unfinished = new Set<number>();
let newest = 0;
/** For each zlib stream that is at work, how many of its writes have not had their callback. */
const writes = new Map<number, number>();

/**
 * A zlib stream works only from a write to its callback: not while it waits for input or a reader.
 */
function trackWrites(id: number, handle: object, sources: HostSources): void {
  const write = Reflect.get(handle, 'write') as Callable;
  Reflect.set(handle, 'write', (...args: unknown[]) => {
    writes.set(id, (writes.get(id) ?? 0) + 1);
    sources.track(() => writes.has(id));
    return Reflect.apply(write, handle, args);
  });
}

/** On Node 20 a file's web stream reads natively, from `readStart` until `readStop`. */
function trackReads(handle: { fd?: number }): void {
  let isReading = false;
  for (const name of ['readStart', 'readStop']) {
    const real = Reflect.get(handle, name) as Callable | undefined;
    if (!real) return;
    const value = (): unknown => {
      isReading = name === 'readStart';
      currentSources()?.track(() => isReading && handle.fd! >= 0);
      return real.call(handle);
    };
    Object.defineProperty(handle, name, { value });
  }
}

/**
 * Requests that are announced like the others, but never call back: a crypto job that ran at once,
 * and a read that Node makes natively.
 */
function hasNoCallback(type: string, request: { ondone?: unknown; oncomplete?: unknown }): boolean {
  return type === 'FSREQCALLBACK'
    ? !request.oncomplete
    : type.endsWith('REQUEST') && !request.ondone;
}

/**
 * A function of `node:fs` may make its request before it checks its arguments. If it then throws,
 * that request never starts.
 */
export function forgetRefusedRequests(): void {
  const apply = (real: Callable, self: unknown, args: unknown[]): unknown => {
    const before = newest;
    try {
      return Reflect.apply(real, self, args);
    } catch (error) {
      for (const id of unfinished) if (id > before) unfinished.delete(id);
      throw error;
    }
  };
  for (const name of Object.keys(fs)) {
    if (`${name}Sync` in fs && Reflect.get(fs, name))
      Reflect.set(fs, name, new Proxy(Reflect.get(fs, name) as Callable, { apply }));
  }
}

/** While it is enabled, a simulation waits for the file, crypto and zlib work of its hosts. */
export const realWork = createHook({
  init(id, type, _, resource) {
    if (type === 'PROMISE' || type.startsWith('HTTP')) return;
    // A handle is made outside the context of the code that opens it.
    if (type === 'FILEHANDLE') return trackReads(resource);
    if (type !== 'ZLIB' && !isRequest.test(type)) return;
    const sources = currentSources();
    if (!sources) return;
    if (type === 'ZLIB') return trackWrites(id, resource, sources);
    unfinished.add((newest = id));
    sources.track(() => {
      if (hasNoCallback(type, resource)) unfinished.delete(id);
      return unfinished.has(id);
    });
  },
  after(id) {
    if (unfinished.size > 0) unfinished.delete(id);
    const count = writes.size > 0 && writes.get(id);
    if (count === 1) writes.delete(id);
    else if (count) writes.set(id, count - 1);
  },
});
