import { override, type HostSources } from './host-sources';

// Taken now, so that they are the real ones.
const { setImmediate } = globalThis;

/** The slowest case is a port's `close`, which takes two turns at each end. */
const turnsToDeliver = 5;
/** After so many with no pause the clock is let go, so that a polling loop cannot stop it. */
const mostDeliveries = 10_000;

let turnsLeft = 0;
let deliveries = 0;
let delivered: Promise<void> | undefined;

function countTurns(resolve: () => void): void {
  deliveries = 0;
  const turn = (): void => {
    if (--turnsLeft === 0) delivered = undefined;
    else setImmediate(turn);
    if (!delivered || deliveries > mostDeliveries) resolve();
  };
  setImmediate(turn);
}

/** Holds virtual time for what Node delivers in the next turns of the real event loop. */
export function waitForDelivery({ waitFor }: HostSources): void {
  turnsLeft = turnsToDeliver;
  deliveries++;
  void waitFor((delivered ??= new Promise(countTurns)));
}

/** Holds virtual time while a message is on its way to a port in this thread. */
export function waitForMessages(): void {
  for (const { prototype } of [MessagePort, BroadcastChannel]) {
    for (const name of ['postMessage', 'close']) {
      override(prototype, name, (sources, args, real) => {
        waitForDelivery(sources);
        return real(...args);
      });
    }
  }
}
