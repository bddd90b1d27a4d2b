import { delay, http, HttpResponse } from 'msw';
import { simulate } from 'seamline/testing';
import { afterAll, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

const names = 'timers draw ticks realWork connect hang slowMock poll die viaPackage zip spin stamp';
const app = makeFolder(
  {
    'segments/a.json': {
      './a': Object.fromEntries(names.split(' ').map((name) => [name, { access: 'public' }])),
    },
    'node_modules/nap/index.js': `module.exports = (ms) => new Promise((resolve) => setTimeout(() => resolve(Date.now()), ms));`,
    'src/a.ts': `
      import nap from 'nap';
      import { createHash, pbkdf2, randomBytes, randomUUID } from 'node:crypto';
      import { once } from 'node:events';
      import { readFile } from 'node:fs/promises';
      import { connect as open } from 'node:net';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { promisify } from 'node:util';
      import { createGzip, gunzip, gzip } from 'node:zlib';
      let count = 0;
      setInterval(() => count++, 1000);
      export async function ticks() { return count; }
      export async function timers() {
        const [start, precise] = [Date.now(), performance.now()];
        clearTimeout(setTimeout(() => { throw new Error('cleared'); }, 5));
        await new Promise((resolve) => globalThis.setTimeout(resolve, 10_000));
        await sleep(20_000);
        await once(AbortSignal.timeout(30_000), 'abort');
        return [new Date().getTime() - start, performance.now() - precise, new Date() instanceof Date];
      }
      export async function draw() { return [Math.random(), crypto.randomUUID(), randomUUID(), randomBytes(4).toString('hex'), new Date()]; }
      export async function realWork() {
        const start = Date.now();
        const text = await readFile(new URL(import.meta.url), 'utf8');
        await promisify(pbkdf2)('a', 'b', 50_000, 8, 'sha256');
        await crypto.subtle.digest('SHA-256', await promisify(gzip)(createHash('md5').update(text).digest()));
        return Date.now() - start;
      }
      export async function zip(how: string) {
        if (how === 'corrupt') return promisify(gunzip)('no zip').catch((error) => error.code);
        const stream = createGzip();
        await sleep(5);
        stream.end(Buffer.concat(Array.from({ length: 4000 }, (_, n) => createHash('sha512').update(String(n)).digest())));
        if (how === 'unread') await sleep(5);
        const start = Date.now();
        await once(stream.resume(), 'end');
        return Date.now() - start;
      }
      export async function connect() { await once(open(9, '127.0.0.1'), 'connect'); }
      export async function hang() { await new Promise(() => {}); }
      export async function slowMock() { const start = Date.now(); await fetch('https://slow.test/'); return Date.now() - start; }
      export async function viaPackage() { const start = Date.now(); return (await nap(60_000)) - start; }
      export async function poll() { let done = false; setTimeout(() => (done = true), 5); while (!done) await new Promise(setImmediate); return done; }
      const readers = {
        date: () => Date.now(),
        object: () => +new Date(),
        performance: () => performance.now(),
        hrtime: () => Number(process.hrtime.bigint()) / 1e6,
      };
      export async function spin(reader: string, ms: number, yields = false) {
        const read = readers[reader], start = read();
        let rounds = 0;
        for (; read() < start + ms; rounds++) if (yields) await null;
        return [read() - start, rounds];
      }
      export async function stamp(count: number) { return new Set(Array.from({ length: count }, Date.now)).size; }
      export async function die(how: string) {
        if (how === 'exit') process.exit(1);
        if (how === 'timer') setTimeout(() => { throw new Error('from a timer'); });
        if (how === 'rejection') void Promise.reject(new Error('unhandled'));
        await sleep(10);
      }`,
  },
  afterAll,
);

test("a segment's timers and clocks are virtual, and the test's own are not", async () => {
  const realNow = Date.now;
  const before = realNow();
  await using sim = await simulate({ app });
  const start = sim.clock.now();
  // A simulation overrides `Date.now` only while it has tasks to run, so read it during a call too.
  const running = sim.call('timers');
  const during = Date.now();
  expect(await running).toEqual([60_000, 60_000, true]);
  const readings = [before, during, Date.now(), realNow()];
  expect(readings).toEqual(readings.toSorted((a, b) => a - b));
  expect([start, sim.clock.now() - start]).toEqual([Date.UTC(2030, 0, 1), 60_000]);
  expect(Date.now()).not.toBe(sim.clock.now());
  await expect(sim.call('hang')).rejects.toMatchObject({ name: 'Timeout' });
  expect(sim.clock.now() - start).toBe(180_000);
});

test('packages and mock handlers wait in virtual time too', async () => {
  await using sim = await simulate({ app });
  sim.mock(http.get('https://slow.test/', () => delay(45_000).then(() => HttpResponse.text(''))));
  expect([await sim.call('slowMock'), await sim.call('viaPackage')]).toEqual([45_000, 60_000]);
});

test('advance runs what is due, and a crash takes the timers with it', async () => {
  await using sim = await simulate({ app });
  await sim.clock.advance(3000);
  expect(await sim.call('ticks')).toBe(3);
  await sim.restart('a');
  await sim.clock.advance(1999);
  expect(await sim.call('ticks')).toBe(1);
});

test('the same seed gives the same history, also beside another simulation', async () => {
  async function run(seed: number) {
    await using sim = await simulate({ app, seed });
    const drawn = await sim.call<unknown[]>('draw');
    await sim.call('timers');
    return { drawn, history: sim.history };
  }
  const alone = await run(7);
  const [beside, other] = await Promise.all([run(7), run(8)]);
  expect(beside).toEqual(alone);
  expect(alone.drawn[1]).toMatch(
    /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/,
  );
  for (const index of [0, 1, 2, 3]) expect(other.drawn[index]).not.toBe(alone.drawn[index]);
});

test('the clock stands still for a call that nobody awaits yet', async () => {
  await using sim = await simulate({ app });
  await using other = await simulate({ app });
  const start = sim.clock.now();
  sim.network.hold('test', 'a');
  const held = sim.call('ticks');
  await other.call('timers');
  sim.network.release('test', 'a');
  expect([await held, sim.clock.now()]).toEqual([0, start]);
});

test('file and crypto work takes no virtual time, a polling loop cannot stop the clock, and a socket is refused', async () => {
  await using sim = await simulate({ app });
  expect([await sim.call('realWork'), await sim.call('poll')]).toEqual([0, true]);
  await expect(sim.call('connect')).rejects.toThrow(
    /socket to 127\.0\.0\.1:9\..*msw.*transport: 'threads'/,
  );
});

test('a busy wait ends on time, and after the same number of rounds in each run', async () => {
  async function run() {
    await using sim = await simulate({ app });
    const start = sim.clock.now();
    const spins: number[][] = [];
    for (const reader of ['date', 'object', 'performance', 'hrtime'])
      spins.push(await sim.call('spin', reader, 20));
    spins.push(await sim.call('spin', 'date', 20, true));
    expect(spins.map(([ms]) => ms)).toEqual([20, 20, 20, 20, 20]);
    expect(sim.clock.now() - start).toBe(100);
    return spins;
  }
  expect(await run()).toEqual(await run());
});

test('a timer that comes due in a busy wait fires after it', async () => {
  await using sim = await simulate({ app });
  await sim.clock.advance(990);
  await sim.call('spin', 'performance', 20);
  expect(await sim.call('ticks')).toBe(1);
});

test('the clock stands still for calls that only read it often', async () => {
  await using sim = await simulate({ app });
  expect([await sim.call('stamp', 600_000), await sim.call('stamp', 600_000)]).toEqual([1, 1]);
});

test.each([
  ['corrupt', 'Z_DATA_ERROR'],
  ['late', 0],
  ['unread', 0],
])('the clock waits for a zlib stream only while it works (%s)', async (how, result) => {
  await using sim = await simulate({ app });
  expect(await sim.call('zip', how)).toBe(result);
});

test('restarts back off, and start over after a steady time or a restart by the test', async () => {
  await using sim = await simulate({ app });
  async function downtime() {
    await sim.call('die', 'exit').catch(() => {});
    await sim.clock.advance(1000);
    const [crash, restart] = sim.history.filter((event) => 'segment' in event).slice(-2);
    return restart!.at - crash!.at;
  }
  expect([await downtime(), await downtime(), await downtime()]).toEqual([0, 100, 200]);
  await sim.clock.advance(10_000);
  expect([await downtime(), await downtime()]).toEqual([0, 100]);
  await sim.restart('a');
  expect(await downtime()).toBe(0);
});

test.each(['exit', 'timer', 'rejection'])(
  'a segment that dies (%s) gives Disconnected and restarts, as a thread would',
  async (how) => {
    await using sim = await simulate({ app });
    await sim.clock.advance(1000);
    await expect(sim.call('die', how)).rejects.toMatchObject({ name: 'Disconnected' });
    expect(await sim.call('ticks')).toBe(0);
  },
);
