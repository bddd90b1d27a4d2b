// The resident memory of a process with an app in it, or with that many bare workers.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { options, serveSamples } from '../src/side.js';

const { app, workers } = options;
if (app) {
  const running = await (await import('../../../dist/node.js')).start({ app });
  for (const name of readdirSync(`${app}/src`)) await running.call(`${name}/answer`);
} else {
  const code = `const { parentPort } = require('node:worker_threads'); parentPort.on('message', () => {}).postMessage(0);`;
  await Promise.all(
    Array.from({ length: workers }, () => once(new Worker(code, { eval: true }), 'message')),
  );
}
serveSamples(() => {
  globalThis.gc();
  return process.memoryUsage.rss() / 2 ** 20;
});
