import http, { type IncomingMessage, type RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { MemorySocket } from './memory-socket';
import type { OutsideResponse } from './messages';

/** Node's own, taken before requests are intercepted. */
const { request: realRequest } = http;

/** A connection to `listener`, through Node's own HTTP parser but no network. */
export function connectInMemory(listener: RequestListener): MemorySocket {
  const [near, far] = MemorySocket.pair();
  http
    .createServer({ keepAliveTimeout: 0 }, (request, response) => {
      response.sendDate = false;
      listener(request, response);
    })
    .emit('connection', far);
  return near;
}

export function headerPairs({ rawHeaders }: IncomingMessage): [string, string][] {
  return rawHeaders.flatMap((name, at) => (at % 2 ? [] : [[name, rawHeaders[at + 1]!]]));
}

export function toResponse({ body, ...init }: OutsideResponse, url: string): Response {
  const isEmpty = [204, 205, 304].includes(init.status);
  const response = new Response(isEmpty ? null : (body as BodyInit), init);
  return Object.defineProperty(response, 'url', { value: url });
}

/** `fetch`, answered by `listener`. */
export async function fetchInMemory(
  listener: RequestListener,
  request: Request,
): Promise<Response> {
  const { method, url, signal } = request;
  const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
  const headers = Object.fromEntries(request.headers);
  const message = await new Promise<IncomingMessage>((resolve, reject) => {
    const createConnection = (): MemorySocket => connectInMemory(listener);
    realRequest(
      url,
      { method, headers, signal, defaultPort: 80, createConnection } as object,
      resolve,
    )
      .on('error', reject)
      .end(body);
  });
  const { statusCode: status = 200, statusMessage: statusText = '' } = message;
  return toResponse(
    { status, statusText, headers: headerPairs(message), body: await buffer(message) },
    url,
  );
}
