import { once } from 'node:events';
import { createServer, request, type IncomingMessage } from 'node:http';
import net, { type AddressInfo, type Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export async function open(server: net.Server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    server.close();
    cut();
  });
  const { port } = server.address() as AddressInfo;
  return { port, url: `http://127.0.0.1:${port}`, cut, sockets };
}

function join(near: Socket, port: number) {
  const far = net.connect({ port, host: '127.0.0.1', noDelay: true });
  far.on('error', () => {});
  near.on('close', () => far.destroy());
  return far;
}

/** Passes TCP on to `target.port`, until it is told to cut or to silence what is connected. */
export async function relay(port = 0) {
  const target = { port, isDown: false, change: (bytes: Buffer) => bytes };
  const silenced = new WeakSet<Socket>();
  const front = await open(
    net.createServer({ noDelay: true }, (near) => {
      if (target.isDown || !target.port) return void near.destroy();
      const far = join(near, target.port);
      near.on('data', (bytes) => silenced.has(near) || far.write(target.change(bytes)));
      far.on('data', (bytes) => silenced.has(near) || near.write(bytes));
      far.on('close', () => silenced.has(near) || near.end());
    }),
  );
  return { ...front, target, silence: () => front.sockets.forEach((each) => silenced.add(each)) };
}

type Upgrades = 'passes' | 'strips' | 'ignores';

/**
 * A reverse proxy under `/inner`. It holds back each request and response until it is whole, refuses
 * a body over 1 MiB, and takes its `ports` in turn.
 */
export async function proxy(ports: number[], upgrades: Upgrades) {
  const seen = { requests: 0, upgrades: 0 };
  /** While it is set, a connection that has carried a request is closed as the next one comes. */
  const habits = { closesIdle: false };
  const used = new WeakSet<Socket>();
  const pathOf = ({ url }: IncomingMessage) => url!.replace(/^\/inner/, '');
  const server = createServer(async (incoming, response) => {
    if (habits.closesIdle && used.has(incoming.socket)) return void incoming.socket.destroy();
    used.add(incoming.socket);
    try {
      const body = await buffer(incoming);
      if (body.length > 2 ** 20) return void response.writeHead(413).end();
      const headers = { ...incoming.headers, connection: 'close' };
      delete headers.upgrade;
      const port = ports[seen.requests++ % ports.length];
      const { method } = incoming;
      const onward = request({ host: '127.0.0.1', port, path: pathOf(incoming), method, headers });
      const [answer] = (await once(onward.end(body), 'response')) as [IncomingMessage];
      const whole = await buffer(answer);
      response.writeHead(answer.statusCode!, { ...answer.headers, connection: 'keep-alive' });
      response.end(whole);
    } catch {
      response.writeHead(502).end();
    }
  });
  if (upgrades !== 'strips') {
    server.on('upgrade', (incoming, near: Socket) => {
      seen.upgrades++;
      if (upgrades === 'ignores') return;
      const far = join(near, ports[0]!);
      const lines = Object.entries(incoming.headers).map(
        ([name, value]) => `${name}: ${value}\r\n`,
      );
      far.write(`GET ${pathOf(incoming)} HTTP/1.1\r\n${lines.join('')}\r\n`);
      near.pipe(far).pipe(near);
    });
  }
  return { url: `${(await open(server)).url}/inner/`, seen, habits };
}
