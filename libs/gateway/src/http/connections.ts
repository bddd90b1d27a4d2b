import type { Server } from 'node:http';
import type { Socket } from 'node:net';

const all = new WeakMap<Server, Set<Socket>>();

/** The open sockets of `server`, from the first time that they are asked for. */
export function socketsOf(server: Server): ReadonlySet<Socket> {
  const known = all.get(server);
  if (known) return known;
  const sockets = new Set<Socket>();
  all.set(server, sockets);
  server.on('connection', (socket: Socket) => {
    // One whose upgrade was declined comes a second time.
    if (!sockets.has(socket)) sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  return sockets;
}

/** Closes the connections that wait for nothing. */
export function closeIdle(server: Server): void {
  const sockets = [...socketsOf(server)];
  // Node takes one that a browser has opened ahead of need for busy.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  // And it takes one for idle as soon as its reply is written, however much of that has yet to leave.
  if (sockets.every((socket) => socket.writableLength === 0)) server.closeIdleConnections();
}

/** Gives clients `deadline` to send a request, and to read on in a reply. It costs a request nothing. */
export function limitWaits(server: Server, deadline: number): () => void {
  // Node's own limit must not come before ours, whose refusal names the key.
  server.requestTimeout = Math.max(server.requestTimeout, deadline + 1000);
  const sockets = socketsOf(server);
  const look = (): void => {
    for (const socket of sockets) {
      // Node puts this off while bytes leave, and calls it off at the end of the reply.
      if (socket.writableLength > 0 && !socket.timeout) socket.setTimeout(deadline);
    }
  };
  const timer = setInterval(look, Math.min(deadline, 1000)).unref();
  return () => clearInterval(timer);
}
