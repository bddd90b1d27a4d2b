import { bypass, delay, http, HttpResponse, passthrough } from 'msw';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { simulate, type Simulation } from 'seamline/testing';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

const names = 'get getByHttp open next abort cancel later';
const app = makeFolder(
  {
    'seamline.json': { tearDown: { a: ['./src/tear-down'] } },
    'segments/a.json': {
      './a': Object.fromEntries(names.split(' ').map((name) => [name, { access: 'public' }])),
    },
    'src/tear-down.ts': `export default () => fetch('http://api.test/log/tear-down').catch(() => {});`,
    'src/a.ts': `
      import http from 'node:http';
      import { text } from 'node:stream/consumers';
      import { detached } from 'seamline';
      const failed = (error) => error.name + ': ' + error.message;
      let reader, aborter;
      export async function get(url: string, method = 'GET') {
        aborter = new AbortController();
        return fetch(url, { method, signal: aborter.signal }).then(async (r) => r.status + ' ' + await r.text()).catch(failed);
      }
      export async function getByHttp(url: string) { return text(await new Promise((resolve) => http.get(url, resolve))).catch(failed); }
      export async function open(url: string) { aborter = new AbortController(); reader = (await fetch(url, { signal: aborter.signal })).body.getReader(); }
      export async function next() { return reader.read().then(({ value }) => new TextDecoder().decode(value), failed); }
      export async function abort() { aborter.abort(); }
      export async function cancel() { await reader.cancel(); }
      export async function later(ms: number) {
        void detached(async () => { await new Promise((resolve) => setTimeout(resolve, ms)); await fetch('http://api.test/log/detached'); });
      }`,
  },
  afterAll,
);

const url = 'http://api.test/';
const server = createServer((request, response) => response.end(`real ${request.headers.accept}`));
await once(server.listen(0, '127.0.0.1'), 'listening');
const realUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
afterAll(() => void server.close());

/** Answers with `parts`, a moment apart. An error among them breaks the stream. */
function streaming(parts: (string | Uint8Array | Error)[], headers = {}) {
  return http.get(url, () => {
    const left = [...parts];
    const stream = new ReadableStream({
      async pull(controller) {
        await delay(2);
        const part = left.shift();
        if (part === undefined) controller.close();
        else if (part instanceof Error) controller.error(part);
        else controller.enqueue(Buffer.from(part));
      },
    });
    return new HttpResponse(stream, { headers });
  });
}

function logging(log: unknown[]) {
  return http.get(`${url}log/:what`, ({ params }) => HttpResponse.json(log.push(params['what'])));
}

describe.each([undefined, 'threads'] as const)('with transport %s', (transport) => {
  let sim: Simulation;
  beforeAll(async () => {
    sim = await simulate({ app, transport });
    return () => sim.close();
  });

  test('a body is streamed to fetch and node:http, also when it is compressed or breaks', async () => {
    sim.mock(streaming(['a', 'b', 'c']));
    expect([await sim.call('get', url), await sim.call('getByHttp', url)]).toEqual([
      '200 abc',
      'abc',
    ]);
    const zipped = gzipSync('hello');
    sim.mock(
      streaming([zipped.subarray(0, 12), zipped.subarray(12)], { 'content-encoding': 'gzip' }),
    );
    expect(await sim.call('get', url)).toBe('200 hello');
    sim.mock(streaming(['a', new Error('cut')]));
    expect([await sim.call('get', url), await sim.call('getByHttp', url)]).toEqual([
      'TypeError: terminated',
      'Error: aborted',
    ]);
  });

  test.each([
    ['a cancel', () => sim.call('cancel'), /^$/],
    ['an abort', () => sim.call('abort'), /^AbortError/],
    ['a fault', () => sim.network.block('a', 'http://api.test'), /^TypeError: terminated/],
    ['a crash', () => sim.restart('a'), undefined],
  ])('a stream without end can be read, and %s cancels it', async (_, stop, after) => {
    const cancelled = new Promise((cancel) => {
      const start = (controller: ReadableStreamDefaultController) =>
        controller.enqueue(Buffer.from('first'));
      sim.mock(http.get(url, () => new HttpResponse(new ReadableStream({ start, cancel }))));
    });
    await sim.call('open', url);
    expect(await sim.call('next')).toBe('first');
    await stop();
    await cancelled;
    if (after) expect(await sim.call('next')).toMatch(after);
    sim.network.heal();
  });

  test("an abort reaches the handler's signal, and leaves the request readable", async () => {
    let answer!: Promise<unknown>;
    const request = await new Promise<Request>((resolve) => {
      sim.mock(http.post(url, ({ request }) => (resolve(request), new Promise<never>(() => {}))));
      answer = sim.call('get', url, 'POST');
    });
    await Promise.all([once(request.signal, 'abort'), sim.call('abort')]);
    expect([await answer, await request.text()]).toEqual([
      expect.stringMatching(/^AbortError/),
      '',
    ]);
  });

  test('a handler that throws, or returns no Response, answers 500 with the reason', async () => {
    sim.mock(
      http.get(url, () => Promise.reject(new RangeError('No rate.')), { once: true }),
      http.get(url, () => ({ usd: 1 }) as never),
    );
    expect(await sim.call('get', url)).toBe('500 {"name":"RangeError","message":"No rate."}');
    expect(await sim.call('get', url)).toMatch(/^500 .*must return a Response/);
  });

  test("a handler's own request is mocked, and a redirected HEAD stays one", async () => {
    sim.mock(
      http.get(url, () => fetch(`${url}inner`)),
      http.head(url, () => HttpResponse.redirect(`${url}inner`, 303)),
      http.all(`${url}inner`, ({ request }) =>
        HttpResponse.text('inner', { status: request.method === 'HEAD' ? 202 : 200 }),
      ),
    );
    expect([await sim.call('get', url), await sim.call('get', url, 'HEAD')]).toEqual([
      '200 inner',
      '202 ',
    ]);
  });

  test('passthrough() and bypass() reach the network where there is one, and say so where not', async () => {
    sim.mock(
      http.get(realUrl, passthrough),
      http.get(url, () => fetch(bypass(realUrl))),
    );
    const expected = transport
      ? /^200 real \*\/\*$/
      : /(through|bypasses the mocks)\. A simulation has no network/;
    expect(await sim.call('get', realUrl)).toMatch(expected);
    expect(await sim.call('get', url)).toMatch(expected);
  });

  test('close lets detached work end before tear-down', async () => {
    const log: unknown[] = [];
    const own = await simulate({ app, transport });
    own.mock(logging(log));
    await own.call('later', 100);
    await own.close();
    expect(log).toEqual(['detached', 'tear-down']);
  });
});

test('close cuts off work that outlasts the ten seconds of a stop', async () => {
  const log: unknown[] = [];
  const sim = await simulate({ app });
  const start = sim.clock.now();
  sim.mock(logging(log));
  await sim.call('later', 60_000);
  await sim.close();
  expect([log, sim.clock.now() - start]).toEqual([['tear-down'], 10_000]);
});
