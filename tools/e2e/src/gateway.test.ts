import express from 'express';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { start } from 'seamline/node';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { makeFolder, startApp } from './fixtures';

const open = { access: 'public' };
const names = 'greet locate point join options give fail meet whoAmI plain look';
const files = {
  'seamline.json': {
    trustKey: 'sesame',
    injected: ['user'],
    middleware: ['./src/cors', './src/outer', './src/inner'],
    healthChecks: ['./src/up', './src/slow'],
    limits: { bodyBytes: 2000, depth: 20 },
  },
  'segments/api.json': {
    './api': {
      ...Object.fromEntries(names.split(' ').map((name) => [name, open])),
      guarded: { access: 'protected' },
      secret: {},
      v1: { ...open, as: 'v', version: '1.0.0' },
      v2: { ...open, as: 'v', version: '1.10.0' },
      v3: { as: 'v', version: '2.0.0' },
      v4: { access: 'protected', as: 'v', version: '3.0.0' },
    },
  },
  'src/domain/Person.ts': `
    export class Person {
      #name: string; #age: number; #pin = 1234; #nick = '';
      constructor(name: string, age: number) { if (age < 0) throw new RangeError('No such age.'); this.#name = name; this.#age = age; }
      get name() { return this.#name; } get age() { return this.#age; }
      get nick() { return this.#nick; } set nick(nick: string) { this.#nick = nick.toUpperCase(); }
    }
    export class Admin { constructor(public level: number) {} }`,
  'src/api.ts': `
    import { context, NotFound, Teapot } from 'seamline';
    import type { Person } from './domain/Person';
    class Gone extends NotFound { constructor(readonly id: number) { super('Gone: ' + id); } }
    export async function greet(name = 'World') { return 'Hello, ' + name; }
    export async function locate({ name, place: { city } }) { return name + ' in ' + city; }
    export async function point([x, y], scale?: string) { return [x, y, scale]; }
    export async function join(first: string, ...names: string[]) { return [first, names]; }
    export async function options({ size: s = 'M', ...others } = {}) { return [s, others]; }
    export async function give(kind: string) {
      const ring: any = {}; ring.ring = ring;
      return { number: 1.5, boolean: false, null: null, ring,
        rich: { at: new Date(0), big: 1n, set: new Set([1]), map: new Map([['a', 1]]) } }[kind];
    }
    export async function fail(kind: string) { throw { teapot: new Teapot('Short and stout'), gone: new Gone(7), bug: new Error('password=1'), text: 'password=2' }[kind]; }
    export async function meet(people: { all: Person[] }) { return people.all[0]; }
    export async function look(value: unknown) { return value; }
    export async function whoAmI(user: string) { return [user, Object.fromEntries(context().headers)]; }
    export async function plain() { return 'plain'; }
    export async function guarded() { return 'guarded'; }
    export async function secret() {}
    export const v1 = async () => 1, v2 = async () => 2, v3 = async () => 3, v4 = async () => 4;`,
  'src/cors.ts': `import { CorsMiddleware } from 'seamline'; export default new CorsMiddleware(['https://a.test', 'https://b.test']);`,
  'src/outer.ts': `
    import { Response, Unauthorized } from 'seamline';
    export default { async handle(request, next) {
      const act = request.getHeader('X-Act');
      if (act === 'refuse') throw new Unauthorized('Log in');
      if (act === 'answer') return new Response(202, { fqn: request.fqn }, { 'X-By': 'outer' });
      request.setArgument('*user', 'ada');
      request.setHeader('x-order', 'outer');
      const response = await next();
      if (act === 'redirect') response.setHeader('Location', '/elsewhere');
      if (act === 'rewrite') response.result = response.status + ' ' + response.result;
      return response;
    } };`,
  'src/inner.ts': `export default { handle(request, next) { request.setHeader('x-order', request.getHeader('x-order') + ' inner'); return next(); } };`,
  'src/up.ts': `export default { name: 'up', isHealthy: async () => true };`,
  'src/slow.ts': `export default { name: 'slow', timeout: 20, isHealthy: () => new Promise(() => {}) };`,
};

const folder = makeFolder(files, afterAll);
let app;
beforeAll(async () => {
  app = await start({ app: folder, port: 0 });
  return app.close;
});

const send = (path, init = {}) => fetch(`${app.url}${path}`, { redirect: 'manual', ...init });
const post = (body, headers = {}) => ({
  method: 'POST',
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json', ...headers },
});
async function ask(path, init?) {
  const response = await send(`/rpc/${path}`, init);
  return [response.status, await response.text()];
}

describe('arguments', () => {
  const multipart = new FormData();
  multipart.set('name', 'Bo');
  test.each([
    ['greet', undefined, 'Hello, World'],
    ['greet?name=Zo%C3%AB', undefined, 'Hello, Zoë'],
    ['greet?name=100%', undefined, 'Hello, 100%'],
    ['greet', post({ name: 'Ada' }), 'Hello, Ada'],
    ['greet', { method: 'POST' }, 'Hello, World'],
    ['greet', { method: 'POST', body: new URLSearchParams({ name: 'A B' }) }, 'Hello, A B'],
    ['greet', { method: 'POST', body: multipart }, 'Hello, Bo'],
    ['locate?name=Ada&city=Rome', undefined, 'Ada in Rome'],
    ['point', post({ x: 1, y: 2 }), '[1,2,null]'],
    ['join', post({ first: 'a', '...names': ['b', 'c'] }), '["a",["b","c"]]'],
    ['join?first=a&...names=b&...names=c', undefined, '["a",["b","c"]]'],
    ['join?first=a&names=b', undefined, '["a",["b"]]'],
    ['options', undefined, '["M",{}]'],
    ['options?size=L&color=red', undefined, '["L",{"color":"red"}]'],
  ])('%s %j', async (path, init, expected) => {
    expect(await ask(path, init)).toEqual([200, expected]);
  });

  test.each([
    ['locate?name=Ada', undefined, 400, '"city" is missing'],
    ['greet?nmae=Ada', undefined, 400, '"nmae" is unknown'],
    ['greet?__proto__=1', undefined, 400, '"__proto__" is unknown'],
    ['greet', { method: 'POST', body: '{"name":' }, 400, 'not valid JSON'],
    ['greet', post(['Ada']), 400, 'must be a JSON object'],
    [
      'greet',
      { method: 'POST', body: `{"name":${'['.repeat(21)}${']'.repeat(21)}}` },
      400,
      '"limits.depth"',
    ],
    ['greet', post({ name: 'x'.repeat(2000) }), 413, '"limits.bodyBytes"'],
    ['greet', { method: 'DELETE' }, 405, 'GET or POST'],
    ['greet?name=Zo%EB', undefined, 400, '"%EB" is not percent-encoded UTF-8'],
    ['%E0%A4', undefined, 400, 'percent-encoding'],
    ['whoAmI?user=eve', undefined, 400, '"user" is set by the server'],
    ['greet?*name=eve', undefined, 400, '"*name" is set by the server'],
  ])('%s %j is refused', async (path, init, status, cause) => {
    expect(await ask(path, init)).toEqual([status, expect.stringContaining(cause)]);
  });

  test('a client that reads only when its writing has to wait learns why it was refused', async () => {
    const socket = connect(Number(new URL(app.url).port), '127.0.0.1').pause();
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    socket.on('error', () => {});
    socket.write(
      `POST /rpc/greet HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${2 ** 40}\r\n\r\n`,
    );
    const piece = Buffer.alloc(32 * 1024);
    while (socket.writable && socket.writableLength === 0) {
      socket.write(piece);
      await setImmediate();
    }
    expect(socket.errored).toBeNull();
    const [reply] = await once(socket.resume(), 'data');
    expect(String(reply)).toMatch(/^HTTP\/1.1 413 .*"limits.bodyBytes"/s);
  });
});

describe('results', () => {
  test.each([
    ['number', '1.5', 'text/plain', 'application/number'],
    ['boolean', 'false', 'text/plain', 'application/boolean'],
    ['null', '', 'text/plain', 'application/null'],
    ['nothing', '', 'text/plain', 'application/undefined'],
    [
      'rich',
      '{"at":"1970-01-01T00:00:00.000Z","big":"1","set":[1],"map":[["a",1]]}',
      'application/json',
      'application/json',
    ],
  ])('%s', async (kind, body, type, jitarType) => {
    const response = await send(`/rpc/give?kind=${kind}`);
    expect(await response.text()).toBe(body);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': `${type}; charset=utf-8`,
      'x-jitar-content-type': jitarType,
      'x-content-type-options': 'nosniff',
    });
  });

  test('errors give their status; unexpected ones only a trace id', async () => {
    const hidden = [500, expect.stringMatching(/^Internal server error\. Trace id: [0-9a-f]{32}$/)];
    expect(await ask('fail?kind=teapot')).toEqual([418, 'Short and stout']);
    expect(await ask('fail?kind=gone')).toEqual([404, 'Gone: 7']);
    expect(await ask('fail?kind=bug')).toEqual(hidden);
    expect(await ask('fail?kind=text')).toEqual(hidden);
    expect(await ask('give?kind=ring')).toEqual([500, expect.stringContaining('holds itself')]);
  });
});

describe('serialized values', () => {
  const bySource = {
    serialized: true,
    name: 'Person',
    source: 'domain/Person.js',
    args: ['Ada', 42],
    fields: { nick: 'ADA' },
  };
  const byKey = {
    serialized: true,
    key: 'domain/Person',
    name: 'class',
    args: { 0: 'Ada', 1: 42 },
    fields: { nick: 'ADA' },
  };
  const encoded = { 'x-jitar-data-encoding': 'serialized' };
  const meet = (person) => ask('meet?serialize=true', post({ people: { all: [person] } }));

  test('either form is accepted, and the answer is in the one asked for', async () => {
    expect(await meet({ ...byKey, fields: { nick: 'ada' } })).toEqual([
      200,
      JSON.stringify(bySource),
    ]);
    expect(await ask('meet', post({ people: { all: [bySource] } }, encoded))).toEqual([
      200,
      JSON.stringify(byKey),
    ]);
  });

  test.each([
    { name: 'Date', value: '2020-01-02T03:04:05.000Z' },
    { name: 'Url', value: 'https://a.test/b' },
    { name: 'BigInt', value: '-12345678901234567890' },
    {
      name: 'Map',
      entries: { keys: ['a'], values: [{ serialized: true, name: 'Set', values: [1] }] },
    },
    { name: 'RegExp', source: 'a+', flags: 'gi' },
    { name: 'TypedArray', type: 'Int16Array', bytes: [1, 0, 255, 255] },
    { name: 'Buffer', base64: 'aGk=' },
    { name: 'Error', type: 'TypeError', message: 'm' },
  ])('a $name comes back as it went', async (rest) => {
    const value = { serialized: true, ...rest };
    expect(await ask('look', post({ value }, encoded))).toEqual([200, JSON.stringify(value)]);
  });

  test('a thrown error comes in the same form, with its status', async () => {
    const gone = { serialized: true, name: 'Gone', source: 'api.js', args: [7], fields: {} };
    expect(await ask('fail?kind=gone&serialize=true')).toEqual([404, JSON.stringify(gone)]);
  });

  test.each([
    [{ ...bySource, name: 'Admin' }, 'takes no class'],
    [{ ...bySource, source: '../../etc/Person.js' }, 'takes no class'],
    [{ ...bySource, args: ['Ada', -1] }, 'No such age.'],
    [{ ...bySource, fields: { '#pin': 1 } }, 'has no field'],
    [{ ...bySource, fields: JSON.parse('{"__proto__":{}}') }, 'has no field'],
    [{ serialized: true, name: 'Date', value: 'soon' }, 'ISO date'],
  ])('%j is refused', async (person, cause) => {
    expect(await meet(person)).toEqual([400, expect.stringContaining(cause)]);
  });
});

describe('access and versions', () => {
  test('a protected procedure needs the trust key, and a private one looks unknown', async () => {
    const withKey = (key, header = 'x-seamline-trust-key') => ({ headers: { [header]: key } });
    expect((await ask('guarded'))[0]).toBe(401);
    expect((await ask('guarded', withKey('wrong')))[0]).toBe(401);
    expect(await ask('guarded', withKey('sesame'))).toEqual([200, 'guarded']);
    expect(await ask('guarded', withKey('sesame', 'x-jitar-trust-key'))).toEqual([200, 'guarded']);
    expect(await ask('secret', withKey('sesame'))).toEqual([
      404,
      'There is no procedure "secret".',
    ]);
    expect(await ask('constructor')).toEqual([404, 'There is no procedure "constructor".']);
  });

  test('an empty trust key opens nothing', async () => {
    const { url } = await startApp(
      { ...files, 'seamline.json': { trustKey: '${NOT_SET}' } },
      { port: 0 },
    );
    expect(
      (await fetch(`${url}/rpc/guarded`, { headers: { 'x-seamline-trust-key': '' } })).status,
    ).toBe(401);
  });

  test.each([
    [undefined, 200, '1'],
    ['1.9.0', 200, '1'],
    ['1.10.0', 200, '2'],
    ['2.0.0', 200, '2'],
    ['3.0.0', 401, 'protected'],
    ['0.9.0', 404, 'no procedure'],
    ['new', 400, 'version'],
  ])('version %s gives %i %s', async (version, status, text) => {
    const headers = version ? { 'x-seamline-procedure-version': version } : {};
    expect(await ask('v', { headers })).toEqual([status, expect.stringContaining(text)]);
  });
});

describe('middleware', () => {
  const act = (name) => ({ headers: { 'x-act': name } });

  test('it runs in order, and what it sets reaches the procedure', async () => {
    const response = await send('/rpc/whoAmI', {
      headers: { 'x-seamline-trust-key': 'sesame', 'X-Mine': '1' },
    });
    const [user, headers] = await response.json();
    expect([user, headers['x-order'], headers['x-mine']]).toEqual(['ada', 'outer inner', '1']);
    expect(JSON.stringify(headers)).not.toContain('sesame');
  });

  test('it can refuse, answer, rewrite and redirect', async () => {
    expect(await ask('plain', act('refuse'))).toEqual([401, 'Log in']);
    expect(await ask('plain', act('answer'))).toEqual([202, '{"fqn":"plain"}']);
    expect(await ask('plain', act('rewrite'))).toEqual([200, '200 plain']);
    const { status, headers } = await send('/rpc/plain', act('redirect'));
    expect([status, headers.get('location')]).toEqual([302, '/elsewhere']);
  });

  test('CORS answers the preflight, covers errors, and refuses other origins', async () => {
    const from = async (origin, path, method = 'GET') => {
      const { status, headers } = await send(`/rpc/${path}`, { method, headers: { origin } });
      return [status, headers.get('access-control-allow-origin')];
    };
    expect(await from('https://b.test', 'fail?kind=teapot', 'OPTIONS')).toEqual([
      204,
      'https://b.test',
    ]);
    expect(await from('https://a.test', 'missing')).toEqual([404, 'https://a.test']);
    expect(await from('https://evil.test', 'plain')).toEqual([403, null]);
    expect(await from(app.url, 'plain')).toEqual([200, null]);
  });
});

test('health checks are reported by name, and together', async () => {
  expect(await (await send('/health')).json()).toEqual({ up: true, slow: false });
  const status = await send('/health/status');
  expect([status.status, await status.text()]).toEqual([503, 'false']);
});

test('the handler mounts in Express, behind its body parser', async () => {
  const server = express()
    .use(express.json())
    .use('/api', app.handler)
    .get('/api/own', (_, response) => response.send('own'))
    .listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/api`;
  expect(await (await fetch(`${url}/rpc/greet`, post({ name: 'Ada' }))).text()).toBe('Hello, Ada');
  expect(await (await fetch(`${url}/own`)).text()).toBe('own');
});
