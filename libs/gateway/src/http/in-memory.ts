import { once } from 'node:events';
import {
  createServer,
  request,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
} from 'node:http';
import * as stream from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { Handler } from './handler';

export interface WholeRequest {
  method: string;
  /** With the query. */
  path: string;
  headers: OutgoingHttpHeaders;
  body: Buffer;
}

export interface WholeReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

const { duplexPair } = stream as unknown as { duplexPair(): [stream.Duplex, stream.Duplex] };

/** Gives `handler` real `node:http` requests that travel through memory, so that no port is needed. */
export function inMemory(handler: Handler): (whole: WholeRequest) => Promise<WholeReply> {
  const maxHeaderSize = 2 ** 20;
  const server = createServer({ maxHeaderSize }, (incoming, response) =>
    handler(incoming, response),
  );
  return async ({ method, path, headers, body }) => {
    const [near, far] = duplexPair();
    server.emit('connection', far);
    try {
      const outgoing = request({
        method,
        path,
        headers,
        maxHeaderSize,
        createConnection: () => near,
      });
      outgoing.on('error', () => {});
      // The two ends of a pair do not learn of each other's end.
      far.once('close', () => near.push(null));
      const [reply] = (await once(outgoing.end(body), 'response')) as [IncomingMessage];
      return { status: reply.statusCode!, headers: reply.headers, body: await buffer(reply) };
    } finally {
      near.destroy();
      far.destroy();
    }
  };
}
