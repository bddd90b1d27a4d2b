import { http as msw, HttpResponse } from 'msw';
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { simulate, type Simulation } from 'seamline/testing';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeFolder, repository } from '../../fixtures';
import { certificate } from '../../network/certificate';
import { handlerFor, listener } from './answers';
import * as plain from './clients';

export const app = makeFolder(
  {
    'segments/a.json': {
      './clients': Object.fromEntries(
        Object.keys(plain).map((name) => [name, { access: 'public' }]),
      ),
    },
    'src/clients.ts': readFileSync(new URL('clients.ts', import.meta.url)),
  },
  afterAll,
);
symlinkSync(join(repository, 'node_modules'), join(app, 'node_modules'), 'junction');

let realRequests = 0;
export async function listen(
  server: http.Server,
  later: (end: () => void) => void,
): Promise<string> {
  server.on('request', () => realRequests++);
  server.on('upgrade', (_, socket) => {
    socket.write('HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: echo\r\n\r\n');
    socket.pipe(socket);
  });
  later(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const scheme = server instanceof https.Server ? 'https' : 'http';
  return `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
// The mocks have the real server's own origin, so a request that slips past them is counted.
export const origin = await listen(http.createServer(listener), afterAll);

export async function listenSecurely() {
  const { certFile, keyFile } = certificate();
  const ca = readFileSync(certFile, 'utf8');
  const server = https.createServer({ cert: ca, key: readFileSync(keyFile) }, listener);
  return { ca, secure: await listen(server, onTestFinished) };
}

export const clients: plain.ClientName[] = [
  'fetch',
  'node:http',
  'undici.request',
  'undici.Pool',
  'undici.fetch',
  'axios',
  'got',
];
const paths = `text large empty 204 304 404 599 reason cookies close gzip deflate raw br corrupt 302
  overflow long loop stream sized cut reset echo?q=a%20b#part`;
const asks: [string, plain.Ask][] = [
  ...paths.split(/\s+/).map((path): [string, plain.Ask] => [path, {}]),
  ['echo', { headers: { cookie: 'a=1', Accept: 'text/x', connection: 'close' } }],
  ['echo', { method: 'POST' }],
  ['echo', { method: 'POST', body: 'text' }],
  ['echo', { method: 'PUT', body: 'bytes' }],
  ['echo', { method: 'POST', body: 'stream' }],
  ['echo', { method: 'POST', body: 'large' }],
  ['echo', { method: 'DELETE' }],
  ['echo', { method: 'patch', body: 'text' }],
  ['echo', { method: 'BREW' }],
  ['text', { headers: { long: 'a'.repeat(20_000) } }],
  ['echo', { method: 'HEAD' }],
  ['text', { method: 'HEAD' }],
  ['303', { method: 'POST', body: 'text' }],
  ['307', { method: 'POST', body: 'text' }],
  ['never', { abort: 5 }],
];

/** What a function gives in plain Node against the real server. */
const known = new Map<string, unknown>();
export async function inPlainNode(name: keyof typeof plain, args: unknown[]): Promise<unknown> {
  const key = JSON.stringify([name, args]);
  if (!known.has(key)) known.set(key, await Reflect.apply(plain[name], undefined, args));
  return known.get(key);
}

/** Declares the tests that compare a mock with a real server. */
export function compareWithRealServer(transport?: 'threads'): void {
  let sim: Simulation;
  beforeAll(async () => {
    // First, since the test shares its pools with a simulation.
    for (const client of clients)
      for (const [path, ask] of asks) await inPlainNode('ask', [client, `${origin}/${path}`, ask]);
    sim = await simulate({ app, transport });
    sim.mock(handlerFor(origin));
    return () => sim.close();
  });

  async function compare(name: keyof typeof plain, ...args: unknown[]): Promise<void> {
    const expected = await inPlainNode(name, args);
    expect.soft(await sim.call(name, ...args), JSON.stringify(args)).toEqual(expected);
  }

  test.each(clients)('a mock and a real server look the same to %s', async (client) => {
    for (const [path, ask] of asks) await compare('ask', client, `${origin}/${path}`, ask);
  });

  test('no client reaches the real server, even if its pool has a connection to it', async () => {
    for (const client of clients) {
      await plain.ask(client, `${origin}/text`, {});
      sim.mock(msw.get(`${origin}/text`, () => HttpResponse.text('mocked'), { once: true }));
      const before = realRequests;
      expect(await sim.call('ask', client, `${origin}/text`, {})).toMatchObject({ body: 'mocked' });
      expect(realRequests).toBe(before);
      // The test's own requests still do.
      expect(await plain.ask(client, `${origin}/text`, {})).toMatchObject({ body: 'hello' });
      expect(realRequests).toBe(before + 1);
    }
  });

  test('they look the same over https', async () => {
    const { ca, secure } = await listenSecurely();
    sim.mock(handlerFor(secure));
    for (const client of clients) await compare('ask', client, `${secure}/echo`, { ca });
  });

  test("an agent's maxSockets, keep-alive and timeout hold", () => compare('useAgent', origin));

  test("each client's own timeouts hold", () => compare('timeOut', origin));

  test.each(['http', 'https'])('a request by proxy for an %s origin is mocked', async (scheme) => {
    sim.mock(msw.get(`${scheme}://api.test/`, () => HttpResponse.text('mocked')));
    const proxy = await listen(http.createServer(listener), onTestFinished);
    const answers = await sim.call('askByProxy', `${scheme}://api.test/`, proxy);
    expect(answers).toEqual(['mocked', 'mocked', 'mocked']);
  });

  test('a handler can send a request on with the headers that it got', async () => {
    sim.mock(
      msw.post(`${origin}/on`, ({ request: { headers } }) =>
        fetch(`${origin}/text`, { method: 'POST', headers, body: 'another length' }),
      ),
    );
    for (const body of ['text', 'stream']) {
      const answer = await sim.call('ask', 'fetch', `${origin}/on`, { method: 'POST', body });
      expect(answer).toMatchObject({ status: 200, body: 'hello' });
    }
  });
}
