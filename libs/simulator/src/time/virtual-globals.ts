import type { HostGlobals, Namespace } from '@seamline/runtime';
import nodeCrypto from 'node:crypto';
import perfHooks from 'node:perf_hooks';
import { interceptedFetch } from '../outside/intercept-fetch';
import type { PackageCopies } from '../packages/package-copies';
import { hrtimeAt, SharedDate } from './clock-overrides';
import { seededCrypto } from './crypto-overrides';
import type { HostSources } from './host-sources';
import type { Timers } from './timers';

/** `real`, with some properties replaced. Its methods still run on the real object. */
function overlay<T extends object>(real: T, replace: (key: string) => unknown): T {
  return new Proxy(real, {
    get(_, key) {
      const replaced = typeof key === 'string' ? replace(key) : undefined;
      if (replaced !== undefined) return replaced;
      const value: unknown = Reflect.get(real, key);
      const isMethod =
        typeof value === 'function' &&
        /^[a-z]/.test(String(key)) &&
        Object.keys(value).length === 0;
      return isMethod ? value.bind(real) : value;
    },
    set: (_, key, value) => Reflect.set(real, key, value),
  });
}

const having = <T extends object>(real: T, more: Namespace): T =>
  overlay(real, (key) => (Object.hasOwn(more, key) ? more[key] : undefined));

function virtualRandomness({ random }: HostSources): { web: Namespace; node: Namespace } {
  const bound = (...names: (keyof typeof seededCrypto)[]): Namespace =>
    Object.fromEntries(
      names.map((name) => [name, (...args: unknown[]) => seededCrypto[name](random, args)]),
    );
  return { web: bound('randomUUID', 'getRandomValues'), node: bound('randomBytes', 'randomInt') };
}

/**
 * The globals and modules that the app's code sees on one simulated host. Each is made on first
 * use.
 */
export class VirtualGlobals implements HostGlobals {
  readonly globals: object;
  #made: Map<string, unknown> | undefined;

  constructor(
    private readonly sources: HostSources,
    readonly packages: PackageCopies,
  ) {
    this.globals = new Proxy(globalThis, {
      get: (real, key) =>
        (typeof key === 'string' ? this.global(key) : undefined) ?? Reflect.get(real, key),
      set: (real, key, value) => {
        if (typeof key !== 'string' || this.global(key) === undefined)
          return Reflect.set(real, key, value);
        (this.#made ??= new Map()).set(key, value);
        return true;
      },
    });
  }

  #once<T>(name: string, make: () => T): T {
    if (!this.#made?.has(name)) (this.#made ??= new Map()).set(name, make());
    return this.#made?.get(name) as T;
  }

  get timers(): Timers {
    return this.sources.timers();
  }

  get #randomness(): ReturnType<typeof virtualRandomness> {
    return this.#once(' randomness', () => virtualRandomness(this.sources));
  }

  /** Undefined for a global that is left as it is. */
  global(name: string): unknown {
    return this.#once(name, () => this.#make(name));
  }

  #make(name: string): unknown {
    const { now, timeOrigin, random, exit } = this.sources;
    switch (name) {
      case 'globalThis':
      case 'global':
        return this.globals;
      case 'Date':
        return SharedDate;
      case 'Math':
        return Object.create(Math, { random: { value: random } });
      case 'performance':
        return having(performance, {
          now,
          get timeOrigin() {
            return timeOrigin();
          },
        });
      case 'crypto':
        return having(crypto, this.#randomness.web);
      case 'fetch':
        return interceptedFetch((input, init) => fetch(input, init));
      case 'process': {
        const hrtime = (since?: number[]): number[] => hrtimeAt(now(), since);
        return having(process, {
          exit,
          uptime: () => now() / 1000,
          hrtime: Object.assign(hrtime, { bigint: () => BigInt(now()) * 1_000_000n }),
        });
      }
      default:
        return /^(set|clear)(Timeout|Interval|Immediate)$/.test(name)
          ? Reflect.get(this.timers.callbacks, name)
          : undefined;
    }
  }

  substitute(name: string): Namespace | undefined {
    switch (name) {
      case 'node:timers':
        return { default: { ...this.timers.callbacks, promises: this.timers.promises } };
      case 'node:timers/promises':
        return { default: this.timers.promises };
      case 'node:perf_hooks':
        return { default: { ...perfHooks, performance: this.global('performance') } };
      case 'node:process':
        return { default: this.global('process') };
      case 'node:crypto': {
        const { web, node } = this.#randomness;
        // Its `subtle` and the like cannot be replaced in place, so the stand-in inherits instead.
        const own = { ...web, ...node, subtle: crypto.subtle, webcrypto: this.global('crypto') };
        return { ...own, default: Object.setPrototypeOf({ ...own }, nodeCrypto) };
      }
      default:
        return undefined;
    }
  }

  waitFor<T>(work: Promise<T>): Promise<T> {
    return this.sources.waitFor(work);
  }
}
