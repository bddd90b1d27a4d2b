import * as grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { on, once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { WebSocket, type ClientOptions } from 'ws';

export async function openSocket(url: string) {
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  const closed = new Promise((resolve) => socket.on('close', resolve));
  let lines: AsyncIterator<string> | undefined;
  const line = async () =>
    (await (lines ??= createInterface(socket)[Symbol.asyncIterator]()).next()).value as string;
  return { socket, closed, line, next: async () => JSON.parse(await line()) };
}

export async function openWebSocket(url: string, options?: ClientOptions) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/jsonrpc`, options);
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  const messages = on(socket, 'message');
  return { socket, next: async () => JSON.parse(String((await messages.next()).value[0])) };
}

/** Stands between a client and `target`, so that a test can cut the link and mend it. */
export async function openRelay(target: string, create = createServer) {
  const sockets = new Set<Socket>();
  const server = create((near: Socket) => {
    const far = connect(Number(new URL(target).port), '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(async () => void (await stop()));
  await listen(0);
  const { port } = server.address() as AddressInfo;
  return { url: target.replace(/\d+$/, String(port)), stop, restart: () => listen(port) };
}

interface GrpcReply {
  error: grpc.ServiceError | null;
  reply: Record<string, unknown>;
}

/** A stock client for the service `name` of a `.proto` file. */
export function grpcClient(url: string, file: string, name: string) {
  const definition = loadSync(file, { longs: String, enums: String })[
    name
  ] as grpc.ServiceDefinition;
  const Client = grpc.makeGenericClientConstructor(definition, name);
  const client = new Client(new URL(url).host, grpc.credentials.createInsecure());
  onTestFinished(() => client.close());
  const call = (method: string, request: object, headers: Record<string, string> = {}) =>
    new Promise<GrpcReply>((resolve) =>
      client[method]!(
        request,
        grpc.Metadata.fromHttp2Headers(headers),
        (error: GrpcReply['error'], reply: GrpcReply['reply']) => resolve({ error, reply }),
      ),
    );
  return { client, call };
}
