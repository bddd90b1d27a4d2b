import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeFolder, repository } from '../fixtures';
import { run } from '../processes';

/** Runs a simulation in a process of its own, which must end by itself. */
async function outputOf(source: string, scenario: string) {
  const cwd = makeFolder({
    'segments/a.json': { './a': { run: { access: 'public' } } },
    'src/a.ts': source,
    'node_modules/.keep': '',
    'main.mjs': `
      import { simulate } from 'seamline/testing';
      const ready = new Promise((resolve) => (globalThis.onReady = resolve));
      const sim = await simulate();
      ${scenario}
      await sim.close();`,
  });
  symlinkSync(repository, join(cwd, 'node_modules/seamline'), 'junction');
  symlinkSync(join(repository, 'node_modules/pino'), join(cwd, 'node_modules/pino'), 'junction');
  const { code, output } = await run(process.execPath, ['main.mjs'], { cwd });
  expect(code, output).toBe(0);
  return output;
}

test("a segment's worker does not keep the process alive after its simulation", async () => {
  const source = `
    import { Worker } from 'node:worker_threads';
    const worker = new Worker('setInterval(() => {}, 1000)', { eval: true });
    export async function run() { return worker.threadId > 0; }`;
  expect(await outputOf(source, `console.log(await sim.call('run'));`)).toBe('true\n');
});

test("pino's transport starts in real time, and its lines have the virtual one", async () => {
  const source = `
    import pino from 'pino';
    const transport = pino.transport({ target: 'pino/file' });
    transport.once('ready', () => globalThis.onReady(Date.now()));
    export async function run() { pino(transport).info('up'); }`;
  const output = await outputOf(
    source,
    `await sim.call('run');
     await sim.settle();
     console.log('ready is real:', Math.abs((await ready) - Date.now()) < 60_000);`,
  );
  expect(output).toContain('ready is real: true');
  expect(output).toContain(`"time":${Date.UTC(2030, 0, 1)}`);
});
