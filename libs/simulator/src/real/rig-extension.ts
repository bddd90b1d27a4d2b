import { realClock, type Extension } from '@seamline/runtime';
import { FaultModel } from '../faults/fault-model';
import { FaultyTransport } from '../faults/faulty-transport';
import type { Change } from '../faults/rule';
import { happeningOf, type Happening } from '../history/happening';
import { faultyOutside } from '../outside/faulty-outside';
import { intercept } from '../outside/intercept';
import type { MockAnswer } from '../outside/messages';
import { seededRandom } from '../time/random';

export interface RigOptions {
  /** For `rate` and `jitter`. Without it they are left to chance. */
  seed?: number;
  /** A request that no mock answers fails, unless it is for this machine. */
  isStrict: boolean;
}

/** A happening, and when it was on the scale of `Date.now()`, finely enough to order threads by. */
export type Report = [at: number, happening: Happening];

const { performance } = globalThis;
export const preciseNow = (): number => performance.timeOrigin + performance.now();

const isLoopback = (origin: string): boolean =>
  /^https?:\/\/(localhost|127(\.\d+){3}|\[::1\])(:|\/|$)/.test(origin);

/** A real host's half of a `Rig`: faults on its calls, its requests taken to the mocks, and reports. */
export const rigExtension: Extension<RigOptions> = ({
  options: { seed, isStrict },
  spec,
  control,
}) => {
  const random = seed === undefined ? Math.random : seededRandom(seed, spec.id);
  const model = new FaultModel({ after: realClock.after, random });
  let origins: readonly string[] = [];
  let stopObserving: (() => void) | undefined;
  let reports: Report[] = [];

  function flush(): void {
    if (reports.length > 0) control.tell('rig:reports', reports);
    reports = [];
  }
  function note(happening: Happening): void {
    if (stopObserving && reports.push([preciseNow(), happening]) === 1) process.nextTick(flush);
  }
  model.onEffect = ({ span }, effect, ms) => note({ type: 'fault', span, effect, ms });

  const outside = faultyOutside({
    model,
    clock: realClock,
    note,
    isStrict: (url) => isStrict && !isLoopback(url),
    covers: (origin) =>
      origins.includes(origin) || origins.includes('*') || (isStrict && !isLoopback(origin)),
    newSpan: () => realClock.hex(16),
    ask: (request) => control.ask<MockAnswer>('rig:request', request),
  });
  control.on('rig:change', (change: Change) => model.change(change));
  control.on('rig:origins', (next: string[]) => void (origins = next));
  control.on('rig:flush', flush);

  return {
    configure: (options) => ({
      ...options,
      transport: new FaultyTransport(options.transport, model),
    }),
    attach(host) {
      intercept(host, outside);
      control.on('rig:record', (isOn: boolean) => {
        stopObserving?.();
        stopObserving = isOn ? host.observers.add((event) => note(happeningOf(event))) : undefined;
      });
    },
    close() {
      model.close();
      outside.close();
    },
  };
};
