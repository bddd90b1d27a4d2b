import jayson from 'jayson/promise';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { limits, useApp } from './app';
import { openSocket, openWebSocket } from './sockets';

const app = useApp();
const post = (body, headers = {}, signal?) =>
  fetch(`${app.url}/jsonrpc`, { method: 'POST', body, headers, signal });
const call = (method, params?, id: unknown = 1) =>
  JSON.stringify({ jsonrpc: '2.0', method, params, id });
const ask = async (method, params?) => (await post(call(method, params))).json();

const result = (value, id) => ({ jsonrpc: '2.0', result: value, id });
const error = (code, message, id = null) => ({
  jsonrpc: '2.0',
  error: { code, message, data: expect.any(Object) },
  id,
});
const invalid = error(-32600, 'Invalid Request');
const unparsable = error(-32700, 'Parse error');
const notify = (method, params?) => JSON.stringify({ jsonrpc: '2.0', method, params });

const examples = [
  ['by position', call('subtract', [42, 23]), result(19, 1)],
  ['by position, turned around', call('subtract', [23, 42], 2), result(-19, 2)],
  ['by name', call('subtract', { subtrahend: 23, minuend: 42 }, 3), result(19, 3)],
  ['by name, turned around', call('subtract', { minuend: 42, subtrahend: 23 }, 4), result(19, 4)],
  ['a notification', notify('update', [1, 2, 3, 4, 5]), undefined],
  ['a notification to nothing', notify('foobar'), undefined],
  ['an unknown method', call('foobar', undefined, '1'), error(-32601, 'Method not found', '1')],
  ['invalid JSON', '{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', unparsable],
  ['an invalid request', '{"jsonrpc": "2.0", "method": 1, "params": "bar"}', invalid],
  [
    'a batch of invalid JSON',
    `[${call('sum', [1, 2, 4], '1')}, {"jsonrpc": "2.0", "method"]`,
    unparsable,
  ],
  ['an empty batch', '[]', invalid],
  ['a batch of one that is invalid', '[1]', [invalid]],
  ['a batch of several that are invalid', '[1,2,3]', [invalid, invalid, invalid]],
  [
    'a mixed batch',
    `[${call('sum', [1, 2, 4], '1')}, ${notify('notify_hello', [7])}, ${call('subtract', [42, 23], '2')},
      {"foo": "boo"}, ${call('foo.get', { name: 'myself' }, '5')}, ${call('get_data', undefined, '9')}]`,
    [
      result(7, '1'),
      result(19, '2'),
      invalid,
      error(-32601, 'Method not found', '5'),
      result(['hello', 5], '9'),
    ],
  ],
  [
    'a batch of notifications',
    `[${notify('notify_sum', [1, 2, 4])}, ${notify('notify_hello', [7])}]`,
    undefined,
  ],
];

describe.each(examples)("the specification's example: %s", (_, request, expected) => {
  test('by POST', async () => {
    const response = await post(request, { 'content-type': 'application/json-rpc' });
    const text = await response.text();
    expect([response.status, text && JSON.parse(text)]).toEqual(
      expected ? [200, expected] : [204, ''],
    );
  });

  // Where no reply is due, the next one to come is that of a later call.
  const later = [call('add', [1, 1], 'later'), result(2, 'later')];

  test('by WebSocket', async () => {
    const { socket, next } = await openWebSocket(app.url);
    socket.send(request);
    if (expected) expect(await next()).toEqual(expected);
    socket.send(later[0]);
    expect(await next()).toEqual(later[1]);
  });

  test('by TCP', async () => {
    const { socket, next, line } = await openSocket(app.urls.tcp);
    socket.end(`${request}\n`);
    if (expected) expect(await next()).toEqual(expected);
    expect(await line()).toBeUndefined();
  });
});

test.each([
  ['a full name', 'math/twin', [], 'math'],
  ['a null that skips a position', 'greet', [null, '?'], 'Hello, World?'],
  ['a pattern by position', 'locate', [{ name: 'Ada', place: { city: 'Rome' } }], 'Ada in Rome'],
  ['a pattern as a whole', 'locate', { name: 'Ada', place: { city: 'Rome' } }, 'Ada in Rome'],
  ['a pattern by its leaves', 'locate', { name: 'Ada', city: 'Rome' }, 'Ada in Rome'],
  ['the whole object', 'register', { name: 'Ada', tags: [] }, { name: 'Ada', tags: [] }],
  [
    'the object by its name',
    'register',
    { member: { name: 'Ada', tags: [] } },
    { name: 'Ada', tags: [] },
  ],
  ['no result', 'nothing', [], null],
])('takes %s', async (_, method, params, expected) => {
  expect(await ask(method, params)).toEqual(result(expected, 1));
});

test.each([
  ['twin', [], -32601, /ambiguous.*math\/twin, people\/twin/],
  ['constructor', [], -32601, /no procedure "constructor"/],
  ['__proto__', [], -32601, /no procedure "__proto__"/],
  ['add', [1, 2, 3], -32602, /Argument 3 is one too many/],
  ['add', ['1', 2], -32602, /"a"/],
  ['fail', { knid: 'bad' }, -32602, /knid/],
  ['whoAmI', ['root'], -32602, /one too many/],
  ['whoAmI', { user: 'root' }, -32602, /set by the server/],
  ['locate', ['Ada'], -32602, /name, city must be an object/],
  ['ring', [], -32603, /holds itself/],
])('refuses %s(%j)', async (method, params, code, cause) => {
  const { error } = await ask(method, params);
  expect([error.code, error.data.message]).toEqual([code, expect.stringMatching(cause)]);
});

test('a thrown error has its name and status, and no stack', async () => {
  const { error } = await ask('fail', ['taken']);
  expect(error).toEqual({
    code: -32000,
    message: 'Ada is taken.',
    data: {
      name: 'Taken',
      status: 409,
      code: 'NAME_TAKEN',
      message: 'Ada is taken.',
      traceId: expect.any(String),
    },
  });
});

test('jayson sends a batch', async () => {
  const { hostname, port } = new URL(app.url);
  const client = jayson.Client.http({ hostname, port, path: '/jsonrpc' });
  const replies = await client.request(
    [1, 2].map((n) => client.request('multiply', [n, 10], n, false)),
  );
  expect(replies).toEqual([result(10, 1), result(20, 2)]);
});

test('ids come back as they were sent', async () => {
  const ids = ['9007199254740993', '9007199254740992', 'null', '1.5', '"x"'];
  const batch = ids.map((id) => `{"jsonrpc":"2.0","method":"nothing","id":${id}}`);
  const text = await (await post(`[${batch}]`)).text();
  expect([...text.matchAll(/"id":([^}]+)/g)].map(([, id]) => id)).toEqual(ids);
});

test.each([
  ['too many calls', `[${Array(limits.batch + 1).fill(call('nothing'))}]`, /limits\.batch/],
  [
    'too deep',
    `{"jsonrpc":"2.0","method":"echo","params":[${'['.repeat(21)}${']'.repeat(21)}]}`,
    /limits\.depth/,
  ],
  ['not UTF-8', Buffer.from([0x7b, 0xff, 0x7d]), /UTF-8/],
  ['another version', '{"jsonrpc":"1.0","method":"nothing","id":1}', /"2\.0"/],
])('a request that is %s is refused on both, and the socket goes on', async (_, request, cause) => {
  expect((await (await post(request)).json()).error.data.message).toMatch(cause);
  const { socket, next } = await openWebSocket(app.url);
  socket.send(request);
  expect((await next()).error.data.message).toMatch(cause);
  socket.send(call('add', [1, 2]));
  expect(await next()).toEqual(result(3, 1));
});

test('a caller who leaves aborts the call', async () => {
  const leaving = new AbortController();
  post(call('wait', ['http']), {}, leaving.signal).catch(() => {});
  const { socket } = await openWebSocket(app.url);
  socket.send(call('wait', ['ws']));
  await Promise.all([ask('entered', ['http']), ask('entered', ['ws'])]);

  leaving.abort();
  socket.terminate();

  expect(await ask('aborted', ['http'])).toEqual(result(true, 1));
  expect(await ask('aborted', ['ws'])).toEqual(result(true, 1));
});

describe('a WebSocket', () => {
  const withMeta = (method, meta) => JSON.stringify({ jsonrpc: '2.0', method, id: 1, meta });

  test('answers a quick call before a slow one', async () => {
    const { socket, next } = await openWebSocket(app.url);
    socket.send(call('wait', ['slow'], 1));
    socket.send(call('add', [1, 2], 2));
    expect(await next()).toEqual(result(3, 2));
    await ask('release', ['slow']);
    expect(await next()).toEqual(result('slow', 1));
  });

  test("takes headers from meta, but not in place of the handshake's", async () => {
    const { socket, next } = await openWebSocket(app.url, { headers: { 'x-user': 'ada' } });
    socket.send(withMeta('guarded', { 'X-Seamline-Trust-Key': 'sesame' }));
    expect((await next()).result).toBe('guarded');
    socket.send(withMeta('whoAmI', { 'x-user': 'root' }));
    expect((await next()).result).toBe('ada');
    socket.send(withMeta('whoAmI', { 'x-note': 'one\r\nx-user: root' }));
    expect((await next()).error.data.message).toMatch(/"x-note" in "meta"/);
  });

  test('from a foreign origin is refused', async () => {
    await expect(openWebSocket(app.url, { origin: 'https://other.test' })).rejects.toThrow('403');
  });

  test('at another path is refused', async () => {
    await expect(openWebSocket(`${app.url}/other`)).rejects.toThrow('404');
  });

  test('is closed with 1009 for a message far over the limit', async () => {
    const { socket } = await openWebSocket(app.url);
    socket.send('x'.repeat(2 ** 21));
    const [code, reason] = await once(socket, 'close');
    expect([code, String(reason)]).toEqual([1009, expect.stringContaining('"limits.bodyBytes"')]);
  });

  test('does not stand in the way of a client that offers HTTP/2', async () => {
    const { socket, line } = await openSocket(app.url);
    const body = call('add', [1, 2]);
    socket.write(
      `POST /jsonrpc HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade, close\r\nUpgrade: h2c\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    );
    expect(await line()).toBe('HTTP/1.1 200 OK');
    while ((await line()) !== '');
    expect(JSON.parse(await line())).toEqual(result(3, 1));
  });
});
