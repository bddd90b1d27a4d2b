import { AsyncResource } from 'node:async_hooks';
import type { Worker } from 'node:worker_threads';
import { currentSources } from './host-sources';

/** Whether it is the worker of thread-stream, behind which pino runs its transports. */
function writesLogs(worker: Worker): boolean {
  const { stream } = worker as { stream?: { deref?(): { flushSync?: unknown } | undefined } };
  return typeof stream?.deref?.()?.flushSync === 'function';
}

/** Keeps the worker threads that a simulated host starts from holding up its clock or its process. */
export function watchWorkerThreads(): void {
  const outside = new AsyncResource('Seamline');
  process.on('worker', (worker) => {
    const sources = currentSources();
    if (!sources) return;
    // A shared package may keep it for the next simulation, so it cannot be terminated.
    sources.onEnd(() => worker.unref());
    // Its listeners poll the thread with timers. Virtual ones would run for as long as that thread
    // takes to start, which differs from run to run.
    if (writesLogs(worker)) worker.emit = outside.bind(worker.emit.bind(worker));
  });
}
