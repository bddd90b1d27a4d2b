import { availableParallelism } from 'node:os';

// Taken now, so that a test that fakes the global timers changes nothing here.
const { setImmediate, performance } = globalThis;

/** In ms: about what it costs to put a thread to sleep and wake it. One core has none to spare. */
const patience = availableParallelism() > 1 ? 0.075 : 0;
let lastAt = -Infinity;
let isLingering = false;

/**
 * Keeps this thread's event loop turning for a moment after it has sent something, so that a quick
 * answer finds it awake. It does so only while messages follow each other that closely.
 */
export function linger(): void {
  const now = performance.now();
  const isBusy = now - lastAt < 2 * patience;
  lastAt = now;
  if (!isBusy || isLingering) return;
  isLingering = true;
  setImmediate(turn);
}

function turn(): void {
  isLingering = performance.now() - lastAt < patience;
  if (isLingering) setImmediate(turn);
}
