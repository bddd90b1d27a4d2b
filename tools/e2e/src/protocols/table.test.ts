import jayson from 'jayson/promise';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { connect, connectSafe } from 'seamline/client';
import { lambda } from 'seamline/node';
import { beforeAll, describe, expect, test } from 'vitest';
import { besides, useApp } from './app';
import { grpcClient, openSocket, openWebSocket } from './sockets';

const { AllserverClient } = createRequire(import.meta.url)('allserver');

const rpcs = 'Add Fail Guarded WhoAmI Greet Version';
const app = useApp();
const withProto = useApp({
  ...besides(app, { protocols: { grpc: { port: 0, proto: 'api.proto' } } }),
  'api.proto': `
    syntax = "proto3";
    service Api { ${rpcs.replace(/\w+/g, 'rpc $& ($&Request) returns ($&Reply);')}}
    message AddRequest { optional double a = 1; optional double b = 2; }
    message AddReply { double value = 1; }
    message FailRequest { string kind = 1; } message FailReply {}
    message GuardedRequest {} message GuardedReply { string value = 1; }
    message WhoAmIRequest {} message WhoAmIReply { string value = 1; }
    message VersionRequest {} message VersionReply { int32 value = 1; }
    message GreetRequest { string name = 1; } message GreetReply { string value = 1; }`,
});
let handler;
beforeAll(() => {
  handler = lambda({ app: app.folder, transport: 'inline' });
  return handler.close;
});

const fromJsonRpc = ({ result, error }) =>
  error ? { code: error.code, message: error.data.message } : { result };
const fromEnvelope = (reply, method) =>
  reply.success ? { result: reply[method] } : { code: reply.code, message: reply.message };
const request = (method, params, meta) => ({ jsonrpc: '2.0', id: 1, method, params, meta });
const urlFor = (scheme) => app.urls[scheme] ?? app.url.replace('http', scheme);
const fromHttp = ({ statusCode, body }) =>
  statusCode === 200
    ? { result: /^\d/.test(body) ? Number(body) : body }
    : { code: statusCode, message: body };

/** Each gives `{ result }` or `{ code, message }`, and says which column has its codes. */
const clients = {
  'POST /rpc, by fetch': [
    'none',
    async (method, args, headers) => {
      const init = { method: 'POST', headers, body: JSON.stringify({ [method]: args }) };
      const body = await (await fetch(`${app.url}/rpc`, init)).json();
      const message = body.error ?? body[method].error;
      return message ? { message } : { result: body[method] };
    },
  ],
  'JSON-RPC over HTTP, by jayson': [
    'jsonRpc',
    async (method, args, headers) => {
      const { hostname, port } = new URL(app.url);
      const client = jayson.Client.http({ hostname, port, path: '/jsonrpc', headers });
      return fromJsonRpc(
        await client.request(method, args).catch((error) => JSON.parse(error.message)),
      );
    },
  ],
  'JSON-RPC over a WebSocket, by ws': [
    'jsonRpc',
    async (method, args, headers) => {
      const { socket, next } = await openWebSocket(app.url, { headers });
      socket.send(JSON.stringify(request(method, args)));
      return fromJsonRpc(await next());
    },
  ],
  'JSON-RPC over TCP, by jayson': [
    'jsonRpc',
    async (method, args, headers) => {
      const client = jayson.Client.tcp({ host: '127.0.0.1', port: new URL(app.urls.tcp).port });
      return fromJsonRpc(await client.request(request(method, args, headers)));
    },
  ],
  'JSON over TCP, by a bare socket': [
    'none',
    async (method, params, meta) => {
      const { socket, next } = await openSocket(app.urls.tcp);
      socket.write(JSON.stringify({ method, params, id: 1, meta }));
      const { result, error } = await next();
      return error === null ? { result } : { message: error };
    },
  ],
  'the envelope, by allserver': [
    'envelope',
    async (method, args, headers) => {
      const client = AllserverClient({
        uri: `${app.url}/envelope`,
        timeout: 0,
        before: (context) => void Object.assign(context.http.headers, headers),
      });
      return fromEnvelope(await client.call(method, { ...args }), method);
    },
  ],
  'gRPC with the generated .proto, by grpc-js': [
    'envelope',
    async (method, args, headers) => {
      const { call } = grpcClient(app.urls.grpc, join(app.folder, 'seamline.proto'), 'Procedures');
      return fromEnvelope((await call(method, args, headers)).reply, method);
    },
  ],
  'gRPC with a given .proto, by grpc-js': [
    'grpc',
    async (method, args, headers) => {
      const { call } = grpcClient(withProto.urls.grpc, join(withProto.folder, 'api.proto'), 'Api');
      const { error, reply } = await call(method, args, headers);
      return error ? { code: error.code, message: error.details } : { result: reply.value };
    },
  ],
  'Lambda, invoked directly': [
    'envelope',
    async (method, args, meta) =>
      fromEnvelope(await handler({ ...args, meta, _: { procedureName: method } }), method),
  ],
  'Lambda, behind API Gateway v1': [
    'status',
    async (method, args, headers) => {
      const path = `/rpc/${method === 'add' ? 'math' : 'people'}/${method}`;
      return fromHttp(
        await handler({ httpMethod: 'POST', path, headers, body: JSON.stringify(args) }),
      );
    },
  ],
  'Lambda, behind API Gateway v2': [
    'jsonRpc',
    async (method, args, headers) => {
      const { body } = await handler({
        version: '2.0',
        rawPath: '/jsonrpc',
        rawQueryString: '',
        requestContext: { stage: '$default', http: { method: 'POST' } },
        headers,
        body: Buffer.from(JSON.stringify(request(method, args))).toString('base64'),
        isBase64Encoded: true,
      });
      return fromJsonRpc(JSON.parse(body));
    },
  ],
};
for (const scheme of ['http', 'ws', 'tcp', 'grpc']) {
  clients[`connect() over ${scheme}`] = [
    'status',
    async (method, args, headers) => {
      using client = connect(urlFor(scheme), { headers });
      return await client[method](args).then(
        (result) => ({ result }),
        ({ status, message }) => ({ code: status, message }),
      );
    },
  ];
  clients[`connectSafe() over ${scheme}`] = [
    'envelope',
    async (method, args, headers) => {
      using client = connectSafe(urlFor(scheme), { headers });
      return fromEnvelope(await client[method](args), method);
    },
  ];
}

const failure = (message, status, jsonRpc, envelope, grpc) => ({
  message,
  status,
  jsonRpc,
  envelope,
  grpc,
});
const key = (value) => ({ 'x-seamline-trust-key': value });
const unknown = failure(
  /no procedure "(people\/)?secret"|^method not defined$/,
  404,
  -32601,
  'PROCEDURE_NOT_FOUND',
);
const cases = [
  ['a success', 'add', { a: 1, b: 2 }, {}, { result: 3 }],
  ['a zero', 'add', { a: 0, b: 0 }, {}, { result: 0 }],
  ['text outside ASCII', 'greet', { name: 'Zoë 🧵' }, {}, { result: 'Hello, Zoë 🧵!' }],
  ['a version', 'version', {}, { 'x-seamline-procedure-version': '2.1.0' }, { result: 2 }],
  [
    'a thrown error',
    'fail',
    { kind: 'taken' },
    {},
    failure(/^Ada is taken\.$/, 409, -32000, 'NAME_TAKEN', 10),
  ],
  [
    'a thrown BadRequest',
    'fail',
    { kind: 'bad' },
    {},
    failure(/^Not today\.$/, 400, -32000, 'PROCEDURE_ERROR', 3),
  ],
  [
    'an unexpected error',
    'fail',
    { kind: 'bug' },
    {},
    failure(/^Internal server error\. Trace id: \w+$/, 500, -32000, 'PROCEDURE_ERROR', 13),
  ],
  ['a bad argument', 'add', { a: 1 }, {}, failure(/"b"/, 400, -32602, 'BAD_REQUEST', 3)],
  [
    'protected, with no key',
    'guarded',
    {},
    {},
    failure(/is protected/, 401, -32000, 'UNAUTHORIZED', 16),
  ],
  [
    'protected, with a wrong key',
    'guarded',
    {},
    key('open'),
    failure(/is protected/, 401, -32000, 'UNAUTHORIZED', 16),
  ],
  ['protected, with the key', 'guarded', {}, key('sesame'), { result: 'guarded' }],
  ['private', 'secret', {}, key('sesame'), unknown],
  ['middleware that sets an argument', 'whoAmI', {}, { 'x-user': 'ada' }, { result: 'ada' }],
  [
    'middleware that throws',
    'whoAmI',
    {},
    { 'x-user': 'mallory' },
    failure(/^Log in first\.$/, 401, -32000, 'PROCEDURE_ERROR', 16),
  ],
  [
    'middleware that answers',
    'whoAmI',
    {},
    { 'x-user': 'eve' },
    failure(/^Slow down\.$/, 429, -32000, 'PROCEDURE_ERROR', 8),
  ],
  [
    'over a limit',
    'greet',
    { name: 'x'.repeat(5000) },
    {},
    failure(/4000 bytes.*limits\.bodyBytes/, 413, -32600, 'BAD_REQUEST', 8),
  ],
];

describe.each(Object.entries(clients))('%s', (name, [column, call]) => {
  // A .proto has no rpc for a private procedure. The gRPC tests show that it cannot be given one.
  const sayable = cases.filter((each) => each[4] !== unknown || !name.startsWith('gRPC'));

  test.each(sayable)('%s', async (_, method, args, headers, expected) => {
    const wanted =
      'result' in expected
        ? expected
        : { code: expected[column], message: expect.stringMatching(expected.message) };
    expect(await call(method, args, headers)).toEqual(wanted);
  });
});
