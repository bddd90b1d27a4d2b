import { once } from 'node:events';
import { createRequire } from 'node:module';
import { connect } from 'seamline/client';
import { Conflict } from 'seamline';
import { lambda } from 'seamline/node';
import { beforeAll, describe, expect, test } from 'vitest';
import { makeFolder, startApp, writeFiles } from '../fixtures';
import { besides, filesWith, limits, useApp } from './app';
import { openSocket, openWebSocket } from './sockets';

const { AllserverClient } = createRequire(import.meta.url)('allserver');
const app = useApp(filesWith({ protocols: {} }));

async function ask(path, body?, init = {}) {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const response = await fetch(app.url + path, {
    method: text ? 'POST' : 'GET',
    body: text,
    ...init,
  });
  return [response.status, await response.json()];
}

describe('POST /rpc', () => {
  test('runs the calls side by side, and keeps each failure under its key', async () => {
    const calls = {
      wait: { id: 'a' },
      release: { id: 'a' },
      fail: { kind: 'taken' },
      nope: {},
      add: 1,
    };
    expect(await ask('/rpc', calls)).toEqual([
      200,
      {
        wait: 'a',
        release: null,
        fail: { error: 'Ada is taken.' },
        nope: { error: 'method not defined' },
        add: { error: 'The arguments of "add" must be an object.' },
      },
    ]);
  });

  test('a result that cannot be sent fails only its own call', async () => {
    const [, { ring, add }] = await ask('/rpc', { ring: {}, add: { a: 1, b: 2 } });
    expect([ring.error, add]).toEqual([expect.stringMatching(/holds itself/), 3]);
  });

  test('__proto__ is a name like any other', async () => {
    const [, reply] = await ask('/rpc', '{"__proto__":{},"constructor":{}}');
    const unknown = { error: 'method not defined' };
    expect(Object.entries(reply)).toEqual([
      ['__proto__', unknown],
      ['constructor', unknown],
    ]);
  });

  test.each([
    ['{"add":', /not valid JSON/],
    ['[]', /keyed by method/],
    [{ ...Array(limits.batch + 1).fill({}) }, /limits\.batch/],
  ])('refuses %j', async (body, cause) => {
    expect(await ask('/rpc', body)).toEqual([400, { error: expect.stringMatching(cause) }]);
  });
});

describe('/envelope/', () => {
  const success = { success: true, code: 'SUCCESS', message: 'Success' };
  const refusal = (code, cause) => ({
    success: false,
    code,
    message: expect.stringMatching(cause),
  });

  test.each([
    ['/envelope/add?a=1&b=2', undefined, 200, { ...success, add: 3 }],
    ['/envelope/math/add', { a: 1, b: 2 }, 200, { ...success, 'math/add': 3 }],
    ['/envelope/nothing', {}, 200, success],
    [
      '/envelope/pay',
      { amount: 11 },
      200,
      { success: false, code: 'DECLINED', message: 'Too much.', most: 10 },
    ],
    ['/envelope/fail', { kind: 'taken' }, 200, refusal('NAME_TAKEN', /taken/)],
    ['/envelope/ring', {}, 200, refusal('PROCEDURE_ERROR', /holds itself/)],
    ['/envelope/toString', {}, 404, refusal('PROCEDURE_NOT_FOUND', /toString/)],
    ['/envelope/twin', {}, 400, refusal('BAD_REQUEST', /math\/twin, people\/twin/)],
    ['/envelope/add', '{"a":', 400, refusal('BAD_REQUEST', /not valid JSON/)],
    ['/envelope/add?a=1', { b: 2 }, 400, refusal('BAD_REQUEST', /not in both/)],
    ['/envelope/%E0', {}, 400, refusal('BAD_REQUEST', /percent-encoding/)],
  ])('%s with %j', async (path, body, status, reply) => {
    expect(await ask(path, body)).toEqual([status, reply]);
  });

  test('a foreign origin and a wrong method get an envelope too', async () => {
    const foreign = { headers: { origin: 'https://other.test' } };
    expect(await ask('/envelope/nothing', {}, foreign)).toEqual([
      403,
      refusal('BAD_REQUEST', /origin/),
    ]);
    expect(await ask('/envelope/nothing', {}, { method: 'PUT' })).toEqual([
      405,
      refusal('BAD_REQUEST', /POST/),
    ]);
  });

  test('introspection shows only what the caller may call', async () => {
    const names = async (headers) =>
      Object.keys(JSON.parse((await ask('/envelope/', undefined, { headers }))[1].procedures));
    const [open, all] = [await names({}), await names({ 'x-seamline-trust-key': 'sesame' })];
    expect(open).toEqual(expect.arrayContaining(['add', 'math/add', 'math/twin']));
    expect(open).not.toContain('twin');
    expect(all.filter((name) => !open.includes(name))).toEqual(['guarded', 'people/guarded']);
    expect(all).not.toContain('secret');
  });

  test("Allserver's client finds the methods by itself", async () => {
    const client = AllserverClient({ uri: `${app.url}/envelope`, timeout: 0 });
    const member = { name: 'Ada', tags: ['x'] };
    expect(await client.register({ ...member })).toEqual({ ...success, register: member });
    expect((await client.nope()).code).toBe('ALLSERVER_CLIENT_PROCEDURE_NOT_FOUND');
  });
});

test.each([
  ['/rpc', { nothing: {} }],
  ['/jsonrpc', { jsonrpc: '2.0', method: 'nothing', id: 1 }],
  ['/envelope/nothing', {}],
])('%s passes on the headers that middleware set', async (path, body) => {
  const { headers } = await fetch(app.url + path, { method: 'POST', body: JSON.stringify(body) });
  expect(headers.get('x-seen')).toBe('yes');
});

test('routes can be turned off, and our client then takes /rpc/<fqn>', async () => {
  const protocols = { multicall: false, jsonrpc: false, envelope: false };
  const { url } = await startApp(besides(app, { protocols }), { port: 0 });
  for (const path of ['/rpc', '/jsonrpc', '/envelope/']) {
    expect((await fetch(url + path, { method: 'POST', body: '{}' })).status).toBe(404);
  }
  await expect(openWebSocket(url)).rejects.toThrow('404');

  const client = connect(url);
  expect(await client['math/add']({ a: 1, b: 2 })).toBe(3);
  expect(await client['people/echo']({ value: new Set([1n]) })).toEqual(new Set([1n]));
  await expect(client['people/fail']({ kind: 'taken' })).rejects.toThrow(Conflict);
  await expect(client['math/add']({ a: 1 })).rejects.toThrow(/"b"/);
});

describe('lambda()', () => {
  let handler;
  beforeAll(() => {
    handler = lambda({ app: app.folder });
    return handler.close;
  });

  test('format 1.0 has a decoded query, and lists of headers', async () => {
    const reply = await handler({
      httpMethod: 'GET',
      path: '/rpc/people/greet',
      multiValueQueryStringParameters: { name: ['Zoë & Bo+'] },
      multiValueHeaders: { 'X-User': ['ada'], 'Content-Length': ['99'], 'X-City': ['東京'] },
      body: null,
    });
    expect(reply).toMatchObject({
      statusCode: 200,
      body: 'Hello, Zoë & Bo+!',
      isBase64Encoded: false,
    });
    expect(reply.headers['x-seen']).toBe('yes');
  });

  test('format 2.0 has a raw query, and its stage in the path', async () => {
    const reply = await handler({
      version: '2.0',
      rawPath: '/live/rpc/math/sum',
      rawQueryString: 'terms=1&terms=2',
      requestContext: { stage: 'live', http: { method: 'GET' } },
    });
    expect(reply).toMatchObject({ statusCode: 200, body: '3' });
  });

  test('an empty name asks for introspection', async () => {
    const { procedures } = await handler({ _: { procedureName: '' } });
    expect(JSON.parse(procedures).add).toBe('function');
  });

  test.each([null, 'text', { Records: [] }])('the event %j is refused', async (event) => {
    expect(await handler(event)).toMatchObject({ success: false, code: 'BAD_REQUEST' });
  });

  test('a start that failed is tried again', async () => {
    const folder = makeFolder({ 'segments/a.json': { './hi': { hi: { access: 'public' } } } });
    const own = lambda({ app: folder, transport: 'inline' });
    const event = { _: { procedureName: 'hi' } };
    await expect(own(event)).rejects.toThrow(/a\.json/);
    writeFiles(folder, { 'segments/hi.js': 'export async function hi() { return 1; }' });
    expect((await own(event)).hi).toBe(1);
    await own.close();
  });
});

describe('a plain HTTP client', () => {
  async function sendHead(start, ...headers) {
    const opened = await openSocket(app.url);
    opened.socket.write([`${start} HTTP/1.1`, 'Host: localhost', ...headers, '', ''].join('\r\n'));
    return opened;
  }

  test.each([
    ['/rpc/math/add', 13, 100],
    ['/rpc/math/add', 5000, 413],
    ['/jsonrpc', 5000, 413],
    ['/rpc/people/guarded', 13, 401],
  ])('that asks before it sends to %s a body of %d bytes gets %d', async (path, size, status) => {
    const { line } = await sendHead(
      `POST ${path}`,
      'Expect: 100-continue',
      `Content-Length: ${size}`,
    );
    expect(await line()).toContain(` ${status} `);
  });

  test.each(['/rpc/people/greet', '/envelope/greet'])('cannot GET %s with a body', async (path) => {
    const { line } = await sendHead(`GET ${path}`, 'Content-Length: 14');
    expect(await line()).toContain(' 400 ');
  });

  test('may ask for the HEAD of a description', async () => {
    expect((await fetch(`${app.url}/openapi.json`, { method: 'HEAD' })).status).toBe(200);
  });

  test('that leaves while middleware works has no call made', async () => {
    const [waits, done] = [once(process, 'middleware waits'), once(process, 'middleware is done')];
    const { socket } = await sendHead('GET /rpc/people/greet', 'x-user: slow');
    await waits;
    socket.destroy();
    expect(await done).toEqual([502]);
  });
});
