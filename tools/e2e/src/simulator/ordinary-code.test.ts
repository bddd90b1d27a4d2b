import { http, HttpResponse, ws } from 'msw';
import { gzipSync } from 'node:zlib';
import { explore, simulate } from 'seamline/testing';
import { afterAll, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

const names = 'viaPackage traceOnAbort die get getByPath upload chargeLate';
const app = makeFolder(
  {
    'segments/a.json': {
      './a': Object.fromEntries(names.split(' ').map((name) => [name, { access: 'public' }])),
    },
    'node_modules/waits/index.js': `
      const timers = require('node:timers/promises');
      module.exports = {
        immediate: () => new Promise((resolve) => setImmediate(resolve)),
        promised: () => timers.setTimeout(5000),
        promisified: () => require('node:util').promisify(setTimeout)(5000),
      };`,
    'src/a.ts': `
      import waits from 'waits';
      import { context } from 'seamline';
      import { stat } from 'node:fs';
      import https from 'node:https';
      import { text } from 'node:stream/consumers';
      export async function viaPackage(how: string) { const start = Date.now(); await waits[how](); return Date.now() - start; }
      export async function traceOnAbort() {
        const seen = await new Promise((resolve) => AbortSignal.timeout(5).addEventListener('abort', () => resolve(context().traceId)));
        return seen === context().traceId;
      }
      export async function die(how: string) {
        const fail = () => { throw new Error('from a callback'); };
        if (how === 'tick') process.nextTick(fail); else stat('.', fail);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
      export async function get(method: string) { const response = await fetch('https://api.test/', { method }); return [await response.clone().text(), response.clone().url]; }
      export async function getByPath(path: string) { return text(await new Promise((resolve, reject) => https.get({ host: 'api.test', path }, resolve).on('error', reject))); }
      export async function upload() {
        const body = new FormData();
        body.set('name', 'Ada');
        body.set('file', new Blob(['hello']), 'a.txt');
        return (await fetch('https://api.test/', { method: 'POST', body })).text();
      }
      export async function chargeLate() { try { process.exit(1); } finally { await fetch('https://api.test/'); } }`,
  },
  afterAll,
);

test.each([
  ['immediate', 0],
  ['promised', 5000],
  ['promisified', 5000],
])('a package that waits (%s) does so in virtual time', async (how, ms) => {
  await using sim = await simulate({ app });
  expect(await sim.call('viaPackage', how)).toBe(ms);
});

test('a listener of AbortSignal.timeout runs in the call that made the signal', async () => {
  await using sim = await simulate({ app });
  expect(await sim.call('traceOnAbort')).toBe(true);
});

test.each(['tick', 'file'])(
  'a throw from a callback (%s) crashes only the segment',
  async (how) => {
    await using sim = await simulate({ app });
    await expect(sim.call('die', how)).rejects.toMatchObject({ name: 'Disconnected' });
  },
);

test('a segment that has died makes no more requests', async () => {
  await using sim = await simulate({ app });
  let charges = 0;
  sim.mock(http.get('https://api.test/', () => HttpResponse.json(++charges)));
  await expect(sim.call('chargeLate')).rejects.toMatchObject({ name: 'Disconnected' });
  await sim.clock.advance(1000);
  expect(charges).toBe(0);
});

test('fetch unpacks a compressed answer, and gets no body for HEAD', async () => {
  await using sim = await simulate({ app });
  const headers = { 'content-encoding': 'gzip' };
  sim.mock(http.all('https://api.test/', () => new HttpResponse(gzipSync('hello'), { headers })));
  expect(await sim.call('get', 'GET')).toEqual(['hello', 'https://api.test/']);
  expect(await sim.call('get', 'HEAD')).toEqual(['', 'https://api.test/']);
});

test('a path that starts with two slashes names no host', async () => {
  await using sim = await simulate({ app });
  sim.mock(http.get(/.*/, ({ request }) => HttpResponse.text(request.url)));
  expect(await sim.call('getByPath', '//v1/rates')).toBe('https://api.test//v1/rates');
});

test('a form can be explored, although Node draws its boundary by chance', async () => {
  const result = await explore({ app, maxFaults: 0, save: false }, async (sim) => {
    sim.mock(
      http.post('https://api.test/', async ({ request }) => {
        const form = await request.formData();
        return HttpResponse.text(`${form.get('name')} ${await (form.get('file') as File).text()}`);
      }),
    );
    expect(await sim.call('upload')).toBe('Ada hello');
  });
  expect(result.exhausted).toBe(true);
});

test('a WebSocket handler is refused by name', async () => {
  await using sim = await simulate({ app });
  const handler = ws.link('wss://api.test').addEventListener('connection', () => {});
  expect(() => sim.mock(handler as never)).toThrow('WebSockets cannot be mocked');
});
