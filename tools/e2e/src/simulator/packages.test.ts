import { ObjectId } from 'bson';
import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { explore, simulate } from 'seamline/testing';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { makeFolder, repository } from '../fixtures';

const start = Date.UTC(2030, 0, 1);

/** Each gives the ms since the start. */
const clocks = {
  'new Date': `new Date() - ${start}`,
  'Date()': `Date.parse(Date()) - ${start}`,
  'a kept Date.now': `now() - ${start}`,
  'a kept Date': `new KeptDate() - ${start}`,
  'a subclass of Date': `new (class extends Date {})() - ${start}`,
  "a date's constructor": `new (new Date(0).constructor)() - ${start}`,
  'Intl format': `1000 * new Intl.DateTimeFormat('en', { second: 'numeric' }).format()`,
  'Intl parts': `1000 * Intl.DateTimeFormat('en', { second: 'numeric' }).formatToParts()[0].value`,
  'performance.now': 'performance.now()',
  perf_hooks: `hooks.performance.timeOrigin + hooks.performance.now() - ${start}`,
  'performance.mark': `performance.mark('a').startTime`,
  'performance.measure': `performance.measure('b').duration`,
  hrtime: 'process.hrtime()[0] * 1000',
  'hrtime.bigint': 'Number(process.hrtime.bigint()) / 1e6',
  'process.uptime': 'process.uptime() * 1000',
  'os.uptime': 'os.uptime() * 1000',
  'a File': `new File([], 'a').lastModified - ${start}`,
  "a form's file": `((form) => (form.set('a', new Blob([])), form.get('a')))(new FormData()).lastModified - ${start}`,
  'Date.now in a context': `vm.runInNewContext('Date.now()') - ${start}`,
  'new Date in a context': `new vm.Script('new Date()').runInContext(vm.createContext()) - ${start}`,
};
/** Each waits for 50 seconds. */
const waits = {
  'a kept setTimeout': 'new Promise((done) => keptTimeout(done, ms))',
  'node:timers': 'new Promise((done) => timers.setTimeout(done, ms))',
  setInterval:
    'new Promise((done) => { const id = timers.setInterval(() => done(timers.clearInterval(id)), ms); })',
  'timers.promises': 'timers.promises.setTimeout(ms)',
  scheduler: 'timers.promises.scheduler.wait(ms)',
  promisify: 'util.promisify(timers.setTimeout)(ms)',
  'AbortSignal.timeout': 'new Promise((done) => (AbortSignal.timeout(ms).onabort = done))',
};
const draws = {
  'a kept Math.random': 'random()',
  'Math.random in a context': `vm.runInNewContext('Math.random()')`,
  randomBytes: 'nodeCrypto.randomBytes(8)',
  'randomBytes later': 'util.promisify(nodeCrypto.randomBytes)(8)',
  pseudoRandomBytes: 'nodeCrypto.pseudoRandomBytes(8)',
  randomInt: 'nodeCrypto.randomInt(2 ** 40)',
  'randomInt later': 'util.promisify(nodeCrypto.randomInt)(5, 2 ** 40)',
  randomFillSync: 'nodeCrypto.randomFillSync(new Uint32Array(4), 1, 2)',
  randomFill: 'util.promisify(nodeCrypto.randomFill)(Buffer.alloc(8))',
  randomUUID: 'nodeCrypto.randomUUID()',
  getRandomValues: 'nodeCrypto.getRandomValues(new Uint8Array(8))',
  'webcrypto values': 'nodeCrypto.webcrypto.getRandomValues(new Uint8Array(8))',
  'global UUID': 'crypto.randomUUID()',
  generateKeySync: `nodeCrypto.generateKeySync('aes', { length: 128 }).export()`,
  'subtle.generateKey': `crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, true, ['sign']).then((key) => crypto.subtle.exportKey('jwk', key))`,
};
const others = {
  identity:
    '[new Date().constructor === Date, new Date() instanceof KeptDate, setTimeout === timers.setTimeout]',
  temporal: '`${Temporal.Now.instant()} ${Temporal.Now.plainDateTimeISO("Asia/Tokyo")}`',
  file: `((file) => [file.constructor === File, file.type, file.lastModified])(new File([], 'a', { type: 'a/b', lastModified: 0 }))`,
  sandbox: `((box) => [vm.runInNewContext('new Date().constructor === Date', box), Object.keys(box), vm.runInNewContext('[Date, Math]', { Date: 1, Math: 2 })])({})`,
  deltas: `(async (histogram) => {
    for (const step of ['recordDelta', 'reset', 'recordDelta', 'recordDelta']) {
      histogram[step]();
      await timers.promises.setTimeout(2000);
    }
    return [histogram.count, Math.round(histogram.max / 1e8)];
  })(hooks.createHistogram())`,
  badSize: 'nodeCrypto.randomBytes(-1)',
};

const builtins = {
  timers: 'timers',
  hooks: 'perf_hooks',
  os: 'os',
  util: 'util',
  nodeCrypto: 'crypto',
};
const imports = Object.entries(builtins).map(([name, id]) => `import ${name} from 'node:${id}';`);
const requires = Object.entries(builtins).map(([name, id]) => `const ${name} = require('${id}');`);
const ways = `
  const vm = process.getBuiltinModule('vm');
  const { now } = Date, { random } = Math, KeptDate = Date, keptTimeout = setTimeout, ms = 50000;
  const ways = {${Object.entries({ ...clocks, ...waits, ...draws, ...others })
    .map(([name, code]) => `${JSON.stringify(name)}: () => ${code}`)
    .join(',\n')}};`;
const users = ['app', 'cjs', 'esm', 'shared'];

const names = 'use dates ids objectIds tokens state statics fail setting late';
const app = makeFolder(
  {
    'package.json': { type: 'module', dependencies: { plugin: '1' } },
    'segments/a.json': {
      './a': Object.fromEntries(names.split(' ').map((name) => [name, { access: 'public' }])),
    },
    'segments/b.json': { './b': { bootId: { access: 'public' } } },
    'src/b.ts': `
      import { nanoid } from 'nanoid';
      const id = nanoid();
      export async function bootId() { return id; }`,
    'node_modules/late/package.json': { type: 'module', exports: './index.js' },
    'node_modules/late/index.js': `await null; export default 'loaded';`,
    'node_modules/dual/package.json': { type: 'module', exports: './index.js' },
    'node_modules/dual/index.js': `const main = {}; export const named = 1; export { main as 'module.exports' };`,
    'node_modules/hidden/index.js': `Object.defineProperty(exports, 'named', { value: 2 });`,
    'node_modules/plain/package.json': { type: 'module', exports: './index.js' },
    'node_modules/plain/index.js': `export default 3;`,
    'node_modules/config/index.js': `let kept = {}; exports.set = (to) => { kept = to; }; exports.get = () => kept;`,
    'node_modules/cjs/index.js': `${requires.join('')} ${ways} module.exports = ways;`,
    'node_modules/esm/package.json': { type: 'module', exports: './index.js' },
    'node_modules/esm/index.js': `${imports.join('')} ${ways} export default ways;`,
    // A package that uses files is never copied.
    'node_modules/shared/index.js': `require('fs'); Math.random(); ${requires.join('')} ${ways} module.exports = ways;`,
    'node_modules/counter/index.js': `
      let count = 0;
      exports.next = () => ++count;
      exports.Refused = class Refused extends Error {};`,
    'node_modules/wrapper/index.js': `const { next } = require('counter'); module.exports = () => next();`,
    'node_modules/cache/index.js': `
      const seen = new Map();
      module.exports = (key) => { const had = seen.has(key); seen.set(key, true); return had; };`,
    'node_modules/object-id/index.js': `
      class Id { static index = 0; constructor() { this.n = Id.index = (Id.index + 1) % 1000; } }
      module.exports = Id;`,
    'node_modules/factory/index.js': `const init = (n) => () => n++; module.exports = init(0);`,
    'node_modules/in-block/index.js': `
      class Tag { static { this.prefix = crypto.getRandomValues(new Uint32Array(1))[0]; } }
      module.exports = Tag;`,
    'node_modules/lazy-field/index.js': `
      class Tag { static prefix() { return (this.kept ??= Math.random()); } }
      module.exports = Tag;`,
    'node_modules/plugin/package.json': { peerDependencies: { peer: '1' } },
    'node_modules/peer/index.js': `let count = 0; module.exports = () => ++count;`,
    'src/ways.ts': `${imports.join('')} ${ways} export default ways;`,
    'src/a.ts': `
      import app from './ways';
      ${'cjs esm shared wrapper cache factory peer config dayjs'.replace(/\w+/g, "import $& from '$&';")}
      import Id from 'object-id';
      import InBlock from 'in-block';
      import LazyField from 'lazy-field';
      import { next, Refused } from 'counter';
      import { ObjectId } from 'bson';
      import { constructNow, formatDistanceToNow } from 'date-fns';
      import { generateSecret, jwtVerify, SignJWT } from 'jose';
      import jwt from 'jsonwebtoken';
      import { DateTime } from 'luxon';
      import { nanoid } from 'nanoid';
      import { v1, v4, v7 } from 'uuid';
      export async function use(user: string, way: string) {
        return JSON.stringify(await { app, cjs, esm, shared }[user][way]());
      }
      export async function dates() {
        return [+dayjs(), +DateTime.now(), +constructNow(new Date(0)), formatDistanceToNow(${start})];
      }
      const bootId = nanoid();
      export async function late() { 
        return [(await import('late')).default, (await import('dual')).named, (await import('hidden')).named, Object.keys(await import('plain'))];
      }
      export async function ids() { return [bootId, v1(), v4(), v7(), v7(), nanoid(), nanoid()]; }
      export async function objectIds(given: ObjectId) { return [new ObjectId(), new ObjectId(), given instanceof ObjectId]; }
      export async function tokens(wait: number) {
        const key = await generateSecret('HS256');
        const first = jwt.sign({}, 'secret', { expiresIn: 60 });
        const second = await new SignJWT({}).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1m').sign(key);
        await new Promise((done) => setTimeout(done, wait));
        const checks = [(async () => jwt.verify(first, 'secret'))(), jwtVerify(second, key)];
        return [second, ...(await Promise.allSettled(checks)).map(({ reason }) => reason?.name ?? 'valid')];
      }
      export async function state() { return [next(), wrapper(), cache('a'), cache('a'), new Id().n, factory()]; }
      export async function statics() { return [InBlock.prefix, LazyField.prefix()]; }
      export async function fail() { return globalThis.inspect(new Refused(), Refused); }
      export async function setting() { return [DateTime.now().zoneName, config.get(), peer()]; }`,
    'loaded-first.mjs': `
      import { nanoid } from 'nanoid';
      import { v7 } from 'uuid';
      import 'cjs';
      import 'esm';
      nanoid(), v7();
      const { simulate } = await import('seamline/testing');
      const sim = await simulate({ seed: 5 });
      const now = ['cjs', 'esm'].map((user) => sim.call('use', user, 'a kept Date.now'));
      now.push(sim.call('use', 'shared', 'temporal'));
      console.log(JSON.stringify([await sim.call('ids'), await Promise.all(now)]));
      await sim.close();`,
  },
  afterAll,
);
for (const name of [
  'bson',
  'date-fns',
  'dayjs',
  'jose',
  'jsonwebtoken',
  'luxon',
  'nanoid',
  'uuid',
]) {
  symlinkSync(join(repository, 'node_modules', name), join(app, 'node_modules', name));
}
symlinkSync(repository, join(app, 'node_modules/seamline'));
const require = createRequire(join(app, 'test.js'));

async function once<T>(seed: number, name: string, ...args: unknown[]): Promise<T> {
  await using sim = await simulate({ app, seed });
  return await sim.call<T>(name, ...args);
}

async function drawAll(user: string, seed: number) {
  await using sim = await simulate({ app, seed });
  const drawn: Record<string, string> = {};
  for (const way in draws) drawn[way] = await sim.call('use', user, way);
  return drawn;
}

async function expectVirtualTime(user: string) {
  await using sim = await simulate({ app });
  await sim.clock.advance(7000);
  for (const way in clocks) expect(await sim.call('use', user, way), way).toBe('7000');
  for (const way in waits) {
    const before = sim.clock.now();
    await sim.call('use', user, way);
    expect(sim.clock.now() - before, way).toBe(50_000);
  }
  expect(await sim.call('use', user, 'identity')).toBe('[true,true,true]');
  expect(await sim.call('use', user, 'file')).toBe('[true,"a/b",0]');
  expect(await sim.call('use', user, 'sandbox')).toBe('[true,[],[1,2]]');
  expect(await sim.call('use', user, 'deltas')).toBe('[1,20]');
}

test.each(users)('each way to draw follows the seed (%s)', async (user) => {
  const [first, other] = [await drawAll(user, 1), await drawAll(user, 2)];
  expect(await drawAll(user, 1)).toEqual(first);
  for (const way in draws) expect(other[way], way).not.toBe(first[way]);
  expect(JSON.parse(first['randomFillSync']!)).toMatchObject({ 0: 0, 3: 0 });
  await expect(once(1, 'use', user, 'badSize')).rejects.toMatchObject({ name: 'RangeError' });
});

test.each(users)('each way to read the clock or to wait is virtual (%s)', expectVirtualTime);

test("a test's fake timers and spies are its own", async () => {
  onTestFinished(() => void vi.useRealTimers().restoreAllMocks());
  const drawn = await drawAll('shared', 1);
  vi.useFakeTimers({ now: 1000 });
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  const fired = vi.fn();
  setTimeout(fired, 10);

  for (const user of users) await expectVirtualTime(user);
  expect(await drawAll('shared', 1)).toEqual(drawn);
  expect(await once(1, 'dates')).toEqual([start, start, start, 'less than a minute']);

  expect([Date.now(), Math.random(), fired.mock.calls.length]).toEqual([1000, 0.5, 0]);
  vi.advanceTimersByTime(10);
  expect([Date.now(), fired.mock.calls.length]).toEqual([1010, 1]);
  vi.useRealTimers();
  expect(Math.abs(Date.now() - performance.timeOrigin - performance.now())).toBeLessThan(60_000);
  expect(new Date().constructor).toBe(Date);
});

test("a test's mocked date is its own", async () => {
  onTestFinished(() => void vi.useRealTimers());
  vi.setSystemTime(1000);
  await expectVirtualTime('shared');
  expect(Date.now()).toBe(1000);
  vi.useRealTimers();
  await expectVirtualTime('shared');
  expect(new Date().constructor).toBe(Date);
});

test('a package has the exports that import() gives', async () => {
  expect(await once(1, 'late')).toEqual(['loaded', 1, 2, ['default']]);
});

test('date libraries read the virtual clock', async () => {
  await using sim = await simulate({ app });
  await sim.clock.advance(7_200_000);
  const now = sim.clock.now();
  expect(await sim.call('dates')).toEqual([now, now, now, 'about 2 hours']);
});

test('a token expires in virtual time', async () => {
  const [token, ...fresh] = await once<string[]>(1, 'tokens', 59_000);
  expect(fresh).toEqual(['valid', 'valid']);
  expect(await once(1, 'tokens', 60_000)).toEqual([token, 'TokenExpiredError', 'JWTExpired']);
});

test('ids depend on the seed alone, whatever ran or was loaded before', async () => {
  const [first, other] = [await once<string[]>(5, 'ids'), await once<string[]>(6, 'ids')];
  expect(new Set([...first, ...other]).size).toBe(14);
  expect(await Promise.all([once(5, 'ids'), once(5, 'ids')])).toEqual([first, first]);

  const args = ['--harmony-temporal', 'loaded-first.mjs'];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: app });
  expect(JSON.parse(stdout)).toEqual([
    first,
    ['0', '0', '"2030-01-01T00:00:00Z 2030-01-01T09:00:00"'],
  ]);

  const result = await explore({ app, maxFaults: 0, save: false }, (sim) => sim.call('ids'));
  expect(result.exhausted).toBe(true);
});

test("bson's ids depend on the seed alone, and still cross to the test", async () => {
  const run = (seed: number) => once<unknown[]>(seed, 'objectIds', new ObjectId());
  const [first, other] = [await run(5), await run(6)];
  expect(first).toEqual([expect.any(ObjectId), expect.any(ObjectId), true]);
  expect((await run(5)).join()).toBe(first.join());
  expect(other.join()).not.toBe(first.join());
});

test("a package's counters and caches start afresh in each simulation", async () => {
  require('counter').next();
  const fresh = [1, 2, false, true, 1, 0];
  expect([await once(1, 'state'), await once(1, 'state')]).toEqual([fresh, fresh]);
});

test('what a package draws into a static field follows the seed', async () => {
  const [first, other] = [await once<number[]>(1, 'statics'), await once<number[]>(2, 'statics')];
  expect(new Set([...first, ...other]).size).toBe(4);
  expect(await once(1, 'statics')).toEqual(first);
});

test('instanceof holds between a test and the copy of a package', async () => {
  const { Refused } = require('counter');
  class Narrower extends Refused {}
  vi.stubGlobal('inspect', (error: unknown, Theirs: ErrorConstructor) => [
    error instanceof Refused,
    new Narrower() instanceof Theirs,
    error instanceof Narrower,
    new Error() instanceof Theirs,
  ]);
  onTestFinished(() => void vi.unstubAllGlobals());
  expect(await once(1, 'fail')).toEqual([true, true, false, false]);
});

test("a package's settings, and a peer of another package, are shared with the test", async () => {
  const { Settings } = await import(join(repository, 'node_modules/luxon/build/es6/luxon.mjs'));
  Settings.defaultZone = 'Asia/Tokyo';
  require('config').set('mine');
  const count = require('peer')();
  expect(await once(1, 'setting')).toEqual(['Asia/Tokyo', 'mine', count + 1]);
});
