import { http as msw, HttpResponse } from 'msw';
import { createHash } from 'node:crypto';
import type { RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';

interface Answer {
  status?: number;
  statusText?: string;
  headers?: [string, string][];
  body?: Buffer;
  /** A body that is streamed, and how it then ends. */
  parts?: string[];
  ending?: 'cut' | 'stall';
}

const hello = Buffer.from('hello');
const encoded = (coding: string, body: Buffer): Answer => ({
  headers: [['content-encoding', coding]],
  body,
});
const moved = (status: number, to = '/echo'): Answer => ({ status, headers: [['location', to]] });

const answers: Record<string, Answer> = {
  text: { headers: [['content-type', 'text/plain']], body: hello },
  large: { body: Buffer.alloc(600_000, 'ab') },
  empty: {},
  204: { status: 204 },
  304: { status: 304, headers: [['etag', '"1"']] },
  404: { status: 404, body: hello },
  599: { status: 599 },
  reason: { status: 201, statusText: 'Made It' },
  cookies: {
    headers: [
      ['set-cookie', 'a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT'],
      ['set-cookie', 'b=2'],
      ['x-name', 'café'],
    ],
  },
  overflow: { headers: [['x-long', 'a'.repeat(20_000)]], body: hello },
  long: { headers: [['x-long', 'a'.repeat(16_000)]], body: hello },
  close: { headers: [['connection', 'close']], body: hello },
  gzip: encoded('gzip', gzipSync(hello)),
  deflate: encoded('deflate', deflateSync(hello)),
  raw: encoded('deflate', deflateRawSync(hello)),
  br: encoded('br', brotliCompressSync(hello)),
  corrupt: encoded('gzip', hello),
  302: moved(302),
  303: moved(303),
  307: moved(307),
  loop: moved(302, '/loop'),
  stream: { parts: ['a', 'b', 'c'], headers: [['x-name', 'café']] },
  sized: { parts: ['a', 'b'], headers: [['content-length', '2']] },
  cut: { parts: ['a'], ending: 'cut' },
  stall: { parts: ['a'], ending: 'stall' },
};

/** For a path that is not in the table, tells the client all that the server saw. */
function answerTo(path: string, method: string, headers: Headers, body: Buffer): Answer {
  const digest = createHash('sha1').update(body).digest('hex');
  const seen = JSON.stringify([method, path, [...headers], digest]);
  return answers[path.slice(1)] ?? { headers: [['x-seen', seen]] };
}

/** The answers, from a real server. */
export const listener: RequestListener = async (request, response) => {
  const { url = '', method = '' } = request;
  const sent = await buffer(request);
  if (url === '/never') return;
  if (url === '/reset') return request.socket.resetAndDestroy();
  const answer = answerTo(url, method, new Headers(request.headers as never), sent);
  const { status = 200, statusText = '', headers = [], body, parts, ending } = answer;
  Object.assign(response, { statusCode: status, statusMessage: statusText });
  for (const [name, value] of headers) response.appendHeader(name, value);
  if (!parts) return response.end(body);
  for (const part of parts) response.write(Buffer.from(part));
  if (ending === 'cut') response.write('', () => request.socket.destroySoon());
  else if (!ending) response.end();
};

/** The same answers, from a mock. */
export function handlerFor(origin: string) {
  return msw.all(`${origin}/*`, async ({ request }) => {
    const path = request.url.slice(origin.length);
    const sent = Buffer.from(await request.arrayBuffer());
    if (path === '/never') return new Promise<never>(() => {});
    if (path === '/reset') return HttpResponse.error();
    const { body, parts, ending, ...init } = answerTo(path, request.method, request.headers, sent);
    if (!parts) return new Response(body as BodyInit, init);
    const left = [...parts];
    const stream = new ReadableStream(
      {
        pull(controller) {
          if (left.length > 0) controller.enqueue(Buffer.from(left.shift()!));
          else if (ending === 'cut') controller.error(new Error('cut'));
          else if (!ending) controller.close();
        },
      },
      { highWaterMark: 0 },
    );
    return new Response(stream, init);
  });
}
