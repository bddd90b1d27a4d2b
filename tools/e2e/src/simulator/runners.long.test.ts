import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../fixtures';
import { run, serve, spawnWatched } from '../processes';
import { env, installedProject, vitest } from './installed-project';

const rates = (rate: number) =>
  `export async function rate() {\n  return ${rate};\n}\nexport async function unused() {\n  return 0;\n}\n`;

function project(files: object) {
  return installedProject({
    'vitest.config.ts': `import { seamline } from 'seamline/vite'; export default { plugins: [seamline()], test: { coverage: { include: ['src/**'], reporter: ['json'] } } };`,
    'tsconfig.json': { compilerOptions: { paths: { '@my/errors': ['./src/errors.ts'] } } },
    'segments/tax.json': { './rates': { rate: { access: 'protected' }, unused: {} } },
    'segments/shop.json': {
      './shop': {
        price: { access: 'public' },
        refuse: { access: 'public' },
        label: { access: 'public' },
        prices: { access: 'public' },
      },
    },
    'src/rates.ts': rates(2),
    'src/errors.ts': `export class ShopError extends Error {}
      export function OldError() {}
      OldError.prototype = Object.create(Error.prototype);`,
    'src/weight.ts': `const unit = Symbol(), notes = new WeakMap();
      export class Weight { [unit] = 'g'; read = () => this.label; constructor() { notes.set(this, 'net'); } get label() { return this[unit] + notes.get(this); } }`,
    'src/shop.ts': `
      import type { Weight } from './weight';
      export async function label(weight: Weight) { return [weight.label, weight]; }
      import { context } from 'seamline';
      import { OldError, ShopError } from '@my/errors';
      import { rate } from './rates';
      if (!context().traceId && context().deadline === Infinity) throw new Error('This module ran outside its segment.');
      class Hidden extends ShopError {}
      let made = 0;
      export class Price { #cents: number; constructor(cents: number) { this.#cents = cents; made++; } get cents() { return this.#cents; } }
      export const FREE = new Price(0);
      export async function price(net: Price) { return new Price(net.cents * (await rate())); }
      export async function* prices(to: number) { for (let n = 1; n <= to; n++) yield new Price(n); }
      export async function refuse(given?: Error) { throw given instanceof OldError ? given : new Hidden('no'); }`,
    'shop.test.ts': `
      import { OldError, ShopError } from '@my/errors';
      import { simulate } from 'seamline/testing';
      import { expect, test } from 'vitest';
      import { FREE, label, price, Price, prices, refuse } from './src/shop';
      import { Weight } from './src/weight';
      test('imports enter the simulation', async () => {
        await expect(price(FREE)).rejects.toThrow('no simulation is open');
        await expect(prices(1).next()).rejects.toThrow('no simulation is open');
        const sim = await simulate();
        const cents = [];
        for await (const each of prices(2)) cents.push(each instanceof Price && each.cents);
        expect(cents).toEqual([1, 2]);
        const gross = await price(new Price(5));
        expect(gross).toBeInstanceOf(Price);
        expect(gross.cents).toBe(10);
        await expect(refuse()).rejects.toBeInstanceOf(ShopError);
        await expect(refuse(new OldError())).rejects.toBeInstanceOf(OldError);
        expect(await label(new Weight())).toMatchObject(['gnet', { label: 'gnet' }]);
        await sim.close();
      });`,
    ...files,
  });
}

test('under Vitest, tests import from source, and segment code counts as covered', async () => {
  const cwd = project({});
  const result = await run(process.execPath, [vitest, 'run', '--coverage'], { cwd, env });
  expect(result.output).toMatch(/Tests +1 passed/);
  const coverage = JSON.parse(readFileSync(join(cwd, 'coverage/coverage-final.json'), 'utf8'));
  expect(
    Object.keys(coverage)
      .map((file) => file.slice(cwd.length))
      .sort(),
  ).toEqual(['/src/errors.ts', '/src/rates.ts', '/src/shop.ts', '/src/weight.ts']);
  const { statementMap, s } = coverage[join(cwd, 'src/rates.ts')];
  expect(Object.keys(s).map((id) => [statementMap[id].start.line, s[id]])).toEqual([
    [2, 1],
    [5, 0],
  ]);
});

test('watch mode reruns when a segment that the test never imports changes', async () => {
  const cwd = project({});
  const watcher = spawnWatched(process.execPath, [vitest, 'watch'], { cwd, env });
  await watcher.waitFor(/1 passed[^]*Waiting for file changes/);
  writeFiles(cwd, { 'src/rates.ts': rates(3) });
  const [line] = await watcher.waitFor(/expected \d+ to be 10/);
  expect(line).toBe('expected 15 to be 10');
});

test('calls and faults work under node:test', async () => {
  const cwd = project({
    'plain.test.js': `
      import assert from 'node:assert';
      import { test } from 'node:test';
      import { Unreachable } from 'seamline';
      import { simulate } from 'seamline/testing';
      test('a cut link', async () => {
        const sim = await simulate();
        assert.equal(await sim.call('rate'), 2);
        sim.network.partition('test', 'tax');
        await assert.rejects(sim.call('rate'), Unreachable);
        await sim.close();
      });
      for (const transport of [undefined, 'threads']) test('faults of a host', async () => {
        const sim = await simulate({ transport });
        await sim.clock.skew('tax', 5000);
        await sim.pause('tax');
        const waiting = sim.call('rate');
        await sim.clock.advance(50);
        await sim.crash('shop', { replica: 0 });
        await sim.settle();
        assert.equal(await waiting, 2);
        const types = sim.history.map(({ type }) => type).filter((type) => /skew|pause|resume|crash|reply/.test(type));
        assert.deepEqual(types, ['skew', 'pause', 'crash', 'resume', 'reply']);
        await sim.close();
      });`,
  });
  expect(await run(process.execPath, ['--test', 'plain.test.js'], { cwd, env })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/pass 3/),
  });
});

test('under serve, mocks answer their origins, take edits, and leave other requests alone', async () => {
  const mocks = (text: string) =>
    `import { http } from 'msw'; export default [http.get('https://api.test/x', () => new Response('${text}'))];`;
  const cwd = project({
    'seamline.json': { mocks: './mocks' },
    'mocks.ts': mocks('mocked'),
    'segments/web.json': { './web': { get: { access: 'public' } } },
    'src/web.ts': `export async function get(url: string) { return (await fetch(url)).text(); }`,
  });
  const { url } = await serve(cwd);
  const get = async (target: string) =>
    (await fetch(`${url}/rpc/get?${new URLSearchParams({ url: target })}`)).text();
  expect([await get('https://api.test/x'), await get(`${url}/health/status`)]).toEqual([
    'mocked',
    'true',
  ]);
  writeFiles(cwd, { 'mocks.ts': mocks('edited') });
  await expect.poll(() => get('https://api.test/x'), { timeout: 30_000 }).toBe('edited');
});

test("a plain script can explore with Vitest's expect", async () => {
  const cwd = project({
    'script.js': `
      import { explore } from 'seamline/testing';
      import { expect } from 'vitest';
      const scenario = async (sim) => expect(await sim.call('rate')).toBe(2);
      console.log((await explore({ maxFaults: 0 }, scenario)).runs);`,
  });
  const result = await run(process.execPath, ['script.js'], { cwd, env });
  expect(result).toMatchObject({ code: 0, stdout: '1\n' });
});
