import { AsyncResource } from 'node:async_hooks';
import buffer from 'node:buffer';
import os from 'node:os';
import { createHistogram, performance, type RecordableHistogram } from 'node:perf_hooks';
import timers from 'node:timers';
import timerPromises from 'node:timers/promises';
import { patch, type Callable } from './global-patches';
import { currentSources, epoch, override } from './host-sources';
import { waitForDelivery } from './loop-turns';
import { currentRealSkew } from './real-skew';
import type { Timers } from './timers';

/**
 * The clock of the scheduler that is in the middle of a task. A module may first run there, outside
 * any call, when a message brings one of its classes.
 */
export const runningTask: { clock?: { read(): number } } = {};

/** Undefined where the running code is to see the machine's own clock. */
function virtualTime(): number | undefined {
  const { clock } = runningTask;
  return currentSources()?.wallTime() ?? (clock ? epoch + clock.read() : skewedRealTime());
}

function skewedRealTime(): number | undefined {
  const skew = currentRealSkew();
  return skew === 0 ? undefined : realNow() + skew;
}

/** Makes a method that reads the wall clock call `virtual`, unless that clock is the machine's. */
function overrideReader(
  target: object,
  key: string,
  virtual: (args: unknown[], real: Callable) => unknown,
): void {
  const real = Reflect.get(target, key) as Callable | undefined;
  if (!real) return;
  const apply = (_: unknown, self: unknown, args: unknown[]): unknown =>
    virtualTime() === undefined ? Reflect.apply(real, self, args) : virtual(args, real.bind(self));
  patch(target, key, new Proxy(real, { apply }));
}

const RealDate = Date;
const realNow = Date.now;

/** A realm's `Date`, whose current time is that of the running code. */
export function dateOnVirtualTime(real: DateConstructor): DateConstructor {
  const virtual: DateConstructor = new Proxy(real, {
    apply: () => String(new virtual()),
    construct(_, args, target) {
      const time = args.length === 0 ? virtualTime() : undefined;
      const type = target === virtual ? real : target;
      return Reflect.construct(real, time === undefined ? args : [time], type) as object;
    },
  });
  return virtual;
}

/** The same for its `Date.now`. */
export function virtualNow(real: () => number): () => number {
  return new Proxy(real, { apply: () => virtualTime() ?? real() });
}

/** One `Date` for the whole thread, so that `constructor` and `instanceof` agree everywhere. */
export const SharedDate: DateConstructor = dateOnVirtualTime(RealDate);

function overrideDate(): void {
  patch(RealDate, 'now', virtualNow(realNow));
  patch(RealDate.prototype, 'constructor', SharedDate);
  patch(globalThis, 'Date', SharedDate);
}

function overrideGetter(target: object, key: string, get: (real: unknown) => unknown): void {
  const real = Object.getOwnPropertyDescriptor(target, key)?.get;
  if (!real) return;
  Object.defineProperty(target, key, {
    get(this: unknown) {
      return get(real.call(this));
    },
  });
}

function overrideIntl(): void {
  const { prototype } = Intl.DateTimeFormat;
  const formats = new WeakMap<object, unknown>();
  const orNow = (date: unknown): unknown => (date === undefined ? virtualTime() : date);
  overrideGetter(prototype, 'format', (value) => {
    const format = value as Callable;
    if (!formats.has(format)) formats.set(format, (date: unknown) => format(orNow(date)));
    return formats.get(format);
  });
  overrideReader(prototype, 'formatToParts', ([date], real) => real(orNow(date)));
  patch(globalThis, 'Intl', Intl);
}

type ZonedDateTime = Record<string, Callable>;

interface Instant {
  toZonedDateTimeISO(zone: unknown): ZonedDateTime;
}

interface TemporalApi {
  Now: { zonedDateTimeISO(zone: unknown): { timeZoneId?: string; timeZone?: unknown } };
  Instant: { fromEpochMilliseconds(ms: number): Instant };
}

function overrideTemporal({ Now, Instant }: TemporalApi): void {
  const instant = (): Instant => Instant.fromEpochMilliseconds(virtualTime()!);
  const realZoned = Now.zonedDateTimeISO.bind(Now);
  const zoned = (zone: unknown): ZonedDateTime => {
    // Behind its flag, Node 24 has an older draft, in which the zone is an object.
    const { timeZoneId, timeZone } = realZoned(zone);
    return instant().toZonedDateTimeISO(timeZoneId ?? timeZone);
  };
  overrideReader(Now, 'instant', instant);
  overrideReader(Now, 'zonedDateTimeISO', ([zone]) => zoned(zone));
  for (const kind of ['DateTime', 'Date', 'Time']) {
    overrideReader(Now, `plain${kind}ISO`, ([zone]) => zoned(zone)[`toPlain${kind}`]!());
  }
}

function overridePerformance(): void {
  const prototype = Object.getPrototypeOf(performance) as object;
  override(prototype, 'now', ({ now }) => now());
  override(prototype, 'mark', (sources, [name, given], real) => {
    // To a `PerformanceObserver`.
    waitForDelivery(sources);
    const options = given as { startTime?: number } | undefined;
    return real(name, { ...options, startTime: options?.startTime ?? sources.now() });
  });
  override(prototype, 'measure', (sources, [name, from, to], real) => {
    waitForDelivery(sources);
    const options = (typeof from === 'object' ? { ...from } : { start: from }) as {
      start?: unknown;
      end?: unknown;
      duration?: unknown;
    };
    const hasEnd =
      (to ?? options.end) !== undefined ||
      (options.start !== undefined && options.duration !== undefined);
    return hasEnd ? real(name, from, to) : real(name, { ...options, end: sources.now() });
  });
  patch(globalThis, 'performance', globalThis.performance);
}

function overrideHistograms(): void {
  const prototype = Object.getPrototypeOf(createHistogram({ highest: 2, figures: 1 })) as object;
  const lastTimes = new WeakMap<object, number>();
  override(prototype, 'recordDelta', ({ now }, _, __, self) => {
    const histogram = self as RecordableHistogram;
    const [before, time] = [lastTimes.get(histogram), now()];
    lastTimes.set(histogram, time);
    // In ns. A histogram takes no 0.
    if (before !== undefined) histogram.record(Math.max((time - before) * 1e6, 1));
  });
  override(prototype, 'reset', (_, args, real, self) => {
    lastTimes.delete(self as object);
    return real(...args);
  });
}

/** Node dates a `File` with a `Date.now` that it took at its start. */
function overrideFile(): void {
  const real = buffer.File;
  const virtual: typeof real = new Proxy(real, {
    construct(_, args: unknown[], target) {
      const [bits, name, given] = args;
      const options = (given ?? {}) as FilePropertyBag;
      const isUndated =
        args.length > 1 && typeof options === 'object' && options.lastModified === undefined;
      const lastModified = isUndated ? virtualTime() : undefined;
      const { type, endings } = options;
      const dated =
        lastModified === undefined ? args : [bits, name, { type, endings, lastModified }];
      return Reflect.construct(real, dated, target === virtual ? real : target) as object;
    },
  });
  patch(real.prototype, 'constructor', virtual);
  for (const target of [globalThis, buffer]) patch(target, 'File', virtual);
}

/** What `process.hrtime(since)` gives at `now` ms. */
export function hrtimeAt(now: number, [seconds, nanos]: number[] = [0, 0]): number[] {
  const ms = now - seconds! * 1000 - nanos! / 1e6;
  return [Math.floor(ms / 1000), (ms % 1000) * 1e6];
}

function overrideUptime(): void {
  override(process.hrtime, 'bigint', ({ now }) => BigInt(now()) * 1_000_000n);
  override(process, 'hrtime', ({ now }, [since]) => hrtimeAt(now(), since as number[]));
  for (const target of [process, os]) override(target, 'uptime', ({ now }) => now() / 1000);
}

function overrideTimers(): void {
  const forward = (target: object, name: string, pick: (virtual: Timers) => unknown): void =>
    override(target, name, (sources, args) =>
      (pick(sources.timers()) as Record<string, Callable>)[name]!(...args),
    );
  for (const kind of ['Timeout', 'Interval', 'Immediate']) {
    for (const target of [globalThis, timers]) {
      forward(target, `set${kind}`, ({ callbacks }) => callbacks);
      forward(target, `clear${kind}`, ({ callbacks }) => callbacks);
    }
    forward(timerPromises, `set${kind}`, ({ promises }) => promises);
  }
  for (const name of ['wait', 'yield']) {
    forward(timerPromises.scheduler, name, ({ promises }) => promises['scheduler']);
  }
  override(AbortSignal, 'timeout', ({ after }, [ms]) => {
    const controller = new AbortController();
    const abort = (): void =>
      controller.abort(
        new DOMException('The operation was aborted due to timeout', 'TimeoutError'),
      );
    after(ms as number, AsyncResource.bind(abort));
    return controller.signal;
  });
}

let hasWallClock = false;

/** Overrides each way to read the date and time. It is all that a real host needs for a skew. */
export function overrideWallClock(): void {
  if (hasWallClock) return;
  hasWallClock = true;
  overrideDate();
  overrideIntl();
  const temporal = Reflect.get(globalThis, 'Temporal') as TemporalApi | undefined;
  if (temporal) overrideTemporal(temporal);
  overrideGetter(Object.getPrototypeOf(performance) as object, 'timeOrigin', (real) => {
    const sources = currentSources();
    return sources ? sources.timeOrigin() : (real as number) + currentRealSkew();
  });
}

/** Overrides each way to read the clock or to wait. */
export function overrideClocks(): void {
  overrideWallClock();
  overridePerformance();
  overrideHistograms();
  overrideFile();
  overrideUptime();
  overrideTimers();
}
