// This file runs both in the test itself and as a segment of the app under test.
import axios from 'axios';
import got, { type Method } from 'got';
import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import type { TLSSocket } from 'node:tls';
import * as undici from 'undici';

export interface Ask {
  method?: 'GET' | 'HEAD' | 'POST' | 'PUT' | 'DELETE' | 'patch' | 'BREW';
  headers?: Record<string, string>;
  body?: 'text' | 'bytes' | 'stream' | 'large';
  /** Gives up after this many ms. */
  abort?: number;
  /** A certificate to trust. */
  ca?: string;
}

const bodies = {
  text: () => 'größe',
  bytes: () => Buffer.from([0, 255, 13, 10]),
  stream: () => Readable.from([Buffer.from('one '), Buffer.from('two')]),
  large: () => Buffer.alloc(600_000, 'ab'),
};

type Options = Omit<Ask, 'body' | 'abort'> & {
  body?: string | Buffer | Readable;
  signal?: AbortSignal;
};
type Seen = [status: number, statusText: unknown, headers: object, body: Buffer, ...unknown[]];

async function viaFetch(
  send: (url: string, init: never) => Promise<unknown>,
  url: string,
  { ca, ...init }: Options,
): Promise<Seen> {
  const dispatcher = ca ? new undici.Agent({ connect: { ca } }) : undefined;
  const reply = (await send(url, { ...init, duplex: 'half', dispatcher } as never)) as Response;
  const { status, statusText, headers, type, redirected } = reply;
  const all = { ...Object.fromEntries(headers), cookies: headers.getSetCookie() };
  const body = Buffer.from(await reply.arrayBuffer());
  return [status, statusText, all, body, type, redirected, reply.url];
}

async function viaUndici(url: string, options: Options, dispatcher?: undici.Dispatcher) {
  const reply = await undici.request(url, { ...options, dispatcher });
  return [reply.statusCode, reply.statusText, reply.headers, await buffer(reply.body)] as Seen;
}

const clients = {
  fetch: (url, options) => viaFetch(fetch, url, options),
  'undici.fetch': (url, options) => viaFetch(undici.fetch, url, options),
  'undici.request': (url, { ca, ...options }) =>
    viaUndici(url, options, ca ? new undici.Agent({ connect: { ca } }) : undefined),
  async 'undici.Pool'(url, { ca, ...options }) {
    const pool = new undici.Pool(new URL(url).origin, { connect: { ca } });
    return viaUndici(url, options, pool).finally(() => pool.destroy());
  },
  async 'node:http'(url, { body, ...options }) {
    const request = (url.startsWith('https') ? https : http).request(url, options);
    if (body instanceof Readable) body.pipe(request);
    else request.end(body);
    const [reply] = (await once(request, 'response')) as [IncomingMessage];
    request.on('error', () => {});
    const { encrypted, authorized, remotePort } = reply.socket as TLSSocket;
    const { statusCode, statusMessage, headers } = reply;
    return [
      statusCode!,
      statusMessage,
      headers,
      await buffer(reply),
      encrypted,
      authorized,
      remotePort,
    ];
  },
  async axios(url, { body, ca, ...options }) {
    const httpsAgent = new https.Agent({ ca });
    const more = { data: body, httpsAgent, proxy: false, validateStatus: null } as const;
    const reply = await axios(url, { ...options, ...more, responseType: 'arraybuffer' });
    return [reply.status, reply.statusText, { ...reply.headers }, reply.data];
  },
  async got(url, { ca, ...options }) {
    const more = { https: { certificateAuthority: ca }, retry: { limit: 0 } };
    const reply = await got(url, {
      ...options,
      ...more,
      method: options.method as Method,
      throwHttpErrors: false,
    });
    const { statusCode, statusMessage, headers, rawBody } = reply;
    return [statusCode, statusMessage, headers, Buffer.from(rawBody), reply.url, reply.ip];
  },
} satisfies Record<string, (url: string, options: Options) => Promise<Seen>>;

export type ClientName = keyof typeof clients;

function describeError(error: NodeJS.ErrnoException): unknown {
  const { name, code, syscall, cause } = error;
  // Seamline's own errors say which mock or fault caused them.
  const message = /ECONN/.test(String(code)) ? undefined : error.message;
  return { name, code, syscall, message, cause: cause && describeError(cause as Error) };
}

/** All that a client shows of one request. */
export async function ask(client: ClientName, url: string, { body, abort, ...rest }: Ask) {
  const signal = abort ? AbortSignal.timeout(abort) : undefined;
  try {
    const options = { ...rest, signal, body: body && bodies[body]() };
    const [status, statusText, all, bytes, ...more] = await clients[client](url, options);
    const { date, ...headers } = all as Record<string, string>;
    const isDated = Math.abs(Date.parse(date!) - Date.now()) < 60_000;
    return { status, statusText, headers, isDated, body: bytes.toString('latin1'), more };
  } catch (error) {
    return describeError(error as Error);
  }
}

/** What an agent does with three requests at once, and then with one that gets no answer. */
export async function useAgent(origin: string) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  const sockets = new Set();
  const events: string[] = [];
  const count = (lists: NodeJS.ReadOnlyDict<unknown[]>) => Object.values(lists).flat().length;
  async function get(at: number) {
    const request = http.get(`${origin}/text`, { agent }).once('socket', (socket) => {
      events.push(`socket ${at}`);
      sockets.add(socket.once('connect', () => events.push('connect')));
    });
    const [reply] = await once(request, 'response');
    events.push(`response ${at}`);
    await Promise.all([text(reply), once(request, 'close')]);
    return request.reusedSocket;
  }
  const all = Promise.all([1, 2, 3].map(get));
  const queued = count(agent.requests);
  await all;
  const [free, isReused] = [count(agent.freeSockets), await get(4)];
  agent.destroy();

  const slow = http.get(`${origin}/never`, { agent: new http.Agent({ timeout: 20 }) });
  await once(slow, 'timeout');
  const [{ code, message }] = await once(slow.destroy(), 'error');
  return { events, queued, free, isReused, sockets: sockets.size, code, message };
}

/** The code of the error that each client's own timeout gives. */
export async function timeOut(origin: string) {
  const url = `${origin}/never`;
  const dispatcher = new undici.Agent({ headersTimeout: 20 });
  const waits = [
    undici.request(url, { headersTimeout: 20 }),
    undici.request(`${origin}/stall`, { bodyTimeout: 20 }).then(({ body }) => body.text()),
    undici.request(url, { dispatcher }),
    fetch(url, { dispatcher } as RequestInit),
    axios(url, { timeout: 20, proxy: false }),
    got(url, { timeout: { response: 20 }, retry: { limit: 0 } }),
    got(url, { timeout: { socket: 20 }, retry: { limit: 0 } }),
  ];
  return Promise.all(waits.map((each) => each.then(String, (e) => e.code ?? e.cause.code)));
}

/** Asks through a proxy, in each of the ways that clients have. */
export async function askByProxy(url: string, proxy: string) {
  const dispatcher = new undici.ProxyAgent(proxy);
  const { hostname: host, port } = new URL(proxy);
  const answers = [
    await (await undici.request(url, { dispatcher })).body.text(),
    await (await fetch(url, { dispatcher } as RequestInit)).text(),
    (await axios(url, { proxy: { protocol: 'http', host, port: Number(port) } })).data,
  ];
  await dispatcher.close();
  return answers;
}

/** What comes back from a server that switches protocols, and then echoes. */
export async function upgrade(url: string) {
  const headers = { connection: 'upgrade', upgrade: 'echo' };
  const sockets = [
    (await undici.upgrade(url, { protocol: 'echo' })).socket,
    (await once(http.get(url, { headers }), 'upgrade'))[1],
  ];
  return Promise.all(sockets.map((socket) => text(socket.end('ping'))));
}
