import { AsyncResource } from 'node:async_hooks';
import { promisify } from 'node:util';

type Callback = (...args: unknown[]) => void;
type After = (ms: number, run: () => void) => () => void;
type Waiting = { signal?: AbortSignal };

const real = { clearTimeout, clearImmediate };

/** What the virtual `setTimeout` gives, with the methods of Node's. */
class VirtualTimer {
  #stop: (() => void) | undefined;
  #isCleared = false;
  #hasRef = true;
  readonly #context = new AsyncResource('SeamlineTimer');

  constructor(
    private readonly after: After,
    private readonly ms: number,
    private readonly repeats: boolean,
    private readonly callback: () => void,
    private readonly numbered: (timer: VirtualTimer) => number,
  ) {
    this.refresh();
  }

  refresh(): this {
    this.#stop?.();
    if (this.#isCleared) return this;
    this.#stop = this.after(this.ms, () => {
      if (this.repeats) this.refresh();
      this.#context.runInAsyncScope(this.callback);
    });
    return this;
  }

  close(): this {
    this.#isCleared = true;
    return this.refresh();
  }

  ref(): this {
    this.#hasRef = true;
    return this;
  }

  unref(): this {
    this.#hasRef = false;
    return this;
  }

  hasRef(): boolean {
    return this.#hasRef;
  }

  [Symbol.toPrimitive](): number {
    return this.numbered(this);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

export interface Timers {
  /** What `node:timers` exports, and the globals of the same names. */
  callbacks: Record<
    `${'set' | 'clear'}${'Timeout' | 'Interval' | 'Immediate'}`,
    (...args: never[]) => unknown
  >;
  /** What `node:timers/promises` exports. */
  promises: Record<string, unknown>;
}

/** Node's timers, on top of `after`. */
export function createTimers(after: After): Timers {
  const numbered: VirtualTimer[] = [];
  const base = 2 ** 30;
  const numberOf = (timer: VirtualTimer): number =>
    base + (numbered.includes(timer) ? numbered.indexOf(timer) : numbered.push(timer) - 1);
  function start(callback: Callback, ms: number, repeats: boolean, args: unknown[]): VirtualTimer {
    if (typeof callback !== 'function')
      throw new TypeError('The "callback" argument must be a function.');
    return new VirtualTimer(after, ms, repeats, () => callback(...args), numberOf);
  }
  const clamp = (ms: unknown): number =>
    Number(ms) >= 1 && Number(ms) < 2 ** 31 ? Math.trunc(Number(ms)) : 1;
  const clear =
    (fallback: (timer: never) => void) =>
    (timer: unknown): void => {
      const known = typeof timer === 'object' ? timer : (numbered[Number(timer) - base] ?? timer);
      if (known instanceof VirtualTimer) known.close();
      else fallback(known as never);
    };

  function wait<T>(ms: number, value: T, { signal }: Waiting = {}): Promise<T> {
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        timer.close();
        const error = new Error('The operation was aborted', { cause: signal!.reason });
        reject(Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' }));
      };
      const timer = start(
        () => {
          signal?.removeEventListener('abort', abort);
          resolve(value);
        },
        ms,
        false,
        [],
      );
      if (signal?.aborted) abort();
      else signal?.addEventListener('abort', abort, { once: true });
    });
  }

  const promises = {
    setTimeout: (ms: unknown, value?: unknown, options?: Waiting) =>
      wait(clamp(ms), value, options),
    setImmediate: (value?: unknown, options?: Waiting) => wait(0, value, options),
    async *setInterval(ms: unknown, value?: unknown, options?: Waiting) {
      for (;;) yield await wait(clamp(ms), value, options);
    },
    scheduler: {
      wait: (ms: unknown, options?: Waiting) => wait(clamp(ms), undefined, options),
      yield: () => wait(0, undefined),
    },
  };
  const setTimeout = (callback: Callback, ms: unknown, ...args: unknown[]): VirtualTimer =>
    start(callback, clamp(ms), false, args);
  const setImmediate = (callback: Callback, ...args: unknown[]): VirtualTimer =>
    start(callback, 0, false, args);
  return {
    promises,
    callbacks: {
      setTimeout: Object.assign(setTimeout, { [promisify.custom]: promises.setTimeout }),
      setImmediate: Object.assign(setImmediate, { [promisify.custom]: promises.setImmediate }),
      setInterval: (callback: Callback, ms: unknown, ...args: unknown[]) =>
        start(callback, clamp(ms), true, args),
      clearTimeout: clear(real.clearTimeout),
      clearInterval: clear(real.clearTimeout),
      clearImmediate: clear(real.clearImmediate),
    },
  };
}
