import assert from 'node:assert';
import { simulate } from '../../../dist/testing.js';
import { options, serveSamples } from '../src/side.js';

const { app, transport, heapAfter } = options;
let runs = 0;

async function run() {
  const sim = await simulate({ app, transport, seed: ++runs });
  assert.equal(await sim.call('chain'), 9);
  await sim.close();
}

async function runsPerSecond() {
  const [start, before] = [performance.now(), runs];
  while (performance.now() - start < 1000) await run();
  return ((runs - before) / (performance.now() - start)) * 1000;
}

async function heap() {
  while (runs < heapAfter) await run();
  await new Promise(setImmediate);
  globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

serveSamples(heapAfter ? heap : runsPerSecond);
