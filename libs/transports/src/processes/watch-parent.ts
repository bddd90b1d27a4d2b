import { Worker } from 'node:worker_threads';

/** In ms. It leaves a host that still turns the time to end by itself. */
const interval = 500;

/**
 * Kills this process once its parent has gone. It takes a thread of its own, since one that is in an
 * endless loop hears of nothing. Windows ends a child with its parent anyway.
 */
export function watchParent(): void {
  const code = `setInterval(() => {
    if (process.ppid !== ${process.ppid}) process.kill(process.pid, 'SIGKILL');
  }, ${interval});`;
  // With none of the app's flags, so that it preloads nothing.
  const watcher = new Worker(code, { eval: true, name: 'parent watch', execArgv: [], env: {} });
  // The host is of use without it.
  watcher.on('error', () => {}).unref();
}
