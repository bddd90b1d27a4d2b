import http, { type IncomingMessage, type RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { MemorySocket } from './memory-socket';
import type { OutsideResponse } from './messages';
import { unpacked } from './unpacked';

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

/** Lets a handler stop writing a body that nobody will read. */
export function discard(body: OutsideResponse['body']): void {
  if (body instanceof ReadableStream) body.cancel().catch(() => {});
}

/** The constructor of `Response` takes neither of these, and its `clone` would lose them. */
function located(response: Response, url: string, redirected: boolean): Response {
  const clone = (): Response => located(Response.prototype.clone.call(response), url, redirected);
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    clone: { value: clone, writable: true, configurable: true },
  });
}

/** What `fetch` makes of the answer to `request`. */
export function toResponse(
  { body, ...init }: OutsideResponse,
  request: { method: string; url: string },
  redirected: boolean = false,
): Response {
  const isEmpty = request.method === 'HEAD' || [204, 205, 304].includes(init.status);
  if (isEmpty) discard(body);
  const content = isEmpty ? null : unpacked(body, new Headers(init.headers));
  return located(new Response(content as BodyInit | null, init), request.url, redirected);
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
    request,
  );
}
