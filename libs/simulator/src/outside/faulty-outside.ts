import type { Clock } from '@seamline/runtime';
import type { FaultModel, Trip } from '../faults/fault-model';
import type { Happening } from '../history/happening';
import {
  socketError,
  type MockAnswer,
  type Outside,
  type OutsideRequest,
  type OutsideResponse,
} from './messages';

/** How long Node's `fetch` waits for a response's headers. */
const patience = 300_000;

export interface OutsideSetting {
  model: FaultModel;
  clock: Clock;
  newSpan(): string;
  covers(origin: string): boolean;
  /** Carries a request to the handlers. */
  ask(request: OutsideRequest): Promise<MockAnswer>;
  /** Whether a request that no handler takes fails, rather than going to the real network. */
  isStrict(url: string): boolean;
  note(happening: Happening): void;
  noSockets?: string;
}

/** Takes a host's HTTP requests through the fault model to the mocks. */
export function faultyOutside(setting: OutsideSetting): Outside & { close(): void } {
  const { model, clock, note } = setting;
  const waiting = new Map<Trip, () => void>();
  const carrier = { underWay: () => waiting.keys() };
  model.carriers.add(carrier);
  let isClosed = false;

  function send(
    from: string,
    request: OutsideRequest,
    signal: AbortSignal,
    parent: string,
  ): Promise<OutsideResponse | undefined> {
    return new Promise((resolve, reject) => {
      // The code of a host that has ended may still run, but nothing of it reaches the world.
      if (isClosed) return;
      signal.throwIfAborted();
      const { origin, host, pathname, search } = new URL(request.url);
      const span = setting.newSpan();
      const end = (): boolean => {
        waiting.get(trip)?.();
        return waiting.delete(trip);
      };
      const fail = (error: Error, kind: 'Unreachable' | 'Timeout' | 'Disconnected'): void => {
        if (!end()) return;
        note({ type: 'failed', span, error: kind, message: String(error?.message) });
        reject(error);
      };
      const hand = (answer: MockAnswer): void => {
        if (answer === 'error')
          return fail(
            socketError('ECONNRESET', `The mock for ${origin} gave a network error.`),
            'Disconnected',
          );
        if (answer === 'unhandled' && setting.isStrict(request.url)) {
          const message = `No mock answers ${request.method} ${request.url}. Add an msw handler with sim.mock(), or to the module named by "mocks" in seamline.json.`;
          return fail(socketError('ENOMOCK', message), 'Unreachable');
        }
        if (!end()) return;
        const response = answer === 'unhandled' ? undefined : answer;
        note({ type: 'responded', span, status: response?.status, body: response?.body });
        resolve(response);
      };
      const trip: Trip = {
        from,
        to: origin,
        fqn: undefined,
        span,
        timeout: patience,
        deliver(isCopy) {
          note({ type: 'started', span });
          const answered = setting.ask(request);
          if (isCopy) answered.catch(() => {});
          else
            answered.then(
              (answer) => waiting.has(trip) && model.reply(trip, () => hand(answer)),
              (error: Error) => fail(error, 'Disconnected'),
            );
        },
        sever: () =>
          fail(socketError('ECONNRESET', `A fault cut the connection to ${host}.`), 'Disconnected'),
      };

      const abort = (): void => fail(signal.reason as Error, 'Timeout');
      const stop = clock.after(patience, () =>
        fail(socketError('ETIMEDOUT', `${host} did not answer within ${patience} ms.`), 'Timeout'),
      );
      signal.addEventListener('abort', abort);
      waiting.set(trip, () => {
        stop();
        signal.removeEventListener('abort', abort);
      });
      note({
        type: 'requested',
        span,
        parent,
        from,
        to: origin,
        label: `${request.method} ${pathname}${search}`,
        body: request.body,
      });
      if (!model.send(trip))
        fail(socketError('ECONNREFUSED', `A fault has cut the link to ${host}.`), 'Unreachable');
    });
  }

  return {
    covers: setting.covers,
    noSockets: setting.noSockets,
    send,
    close() {
      isClosed = true;
      model.carriers.delete(carrier);
      for (const stop of waiting.values()) stop();
      waiting.clear();
    },
  };
}
