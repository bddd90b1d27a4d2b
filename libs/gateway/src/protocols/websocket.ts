import { isUtf8 } from 'node:buffer';
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { WebSocket, WebSocketServer } from 'ws';
import type { Entrance } from '../entrance';
import type { Headers } from '../headers';
import { admit } from '../http/origins';
import { answerJsonRpc, refuseJsonRpc, unparsable } from '../methods/json-rpc';
import { readableBytes, shuttingDown, tooLarge } from '../refusals';
import { Conversations } from '../sockets/conversation';
import { declineUpgrade } from '../sockets/upgrades';
import { isJsonRpcPath } from './json-rpc';

/** JSON-RPC 2.0 over a WebSocket at `/jsonrpc`. `ws` is loaded when the first one opens. */
export function acceptWebSockets(
  server: Server,
  entrance: () => Entrance,
): { drain(): Promise<void> } {
  const conversations = new Conversations(entrance);
  let loading: Promise<WebSocketServer> | undefined;
  const load = async (): Promise<WebSocketServer> => {
    const { WebSocketServer } = await import('ws');
    const maxPayload = readableBytes(entrance().settings.limits.bodyBytes);
    return new WebSocketServer({ noServer: true, clientTracking: false, maxPayload });
  };

  server.on('upgrade', (request: IncomingMessage, socket: Duplex, rest: Buffer) => {
    const isWebSocket = /^websocket$/i.test(request.headers.upgrade ?? '');
    const isOurs = isWebSocket && isJsonRpcPath(request.url!.split('?')[0]!);
    if (isWebSocket && !isOurs && server.listenerCount('upgrade') > 1) return;
    // As a plain request, a foreign origin gets the same 403 as on every route.
    if (!isOurs || !isAdmitted(request, entrance())) {
      return declineUpgrade(server, request, socket, rest);
    }
    socket.on('error', () => socket.destroy());
    (socket as Socket).setKeepAlive(true, 60_000);
    (loading ??= load())
      .then((sockets) =>
        sockets.handleUpgrade(request, socket, rest, (client) =>
          converse(client, request.headers, conversations, entrance),
        ),
      )
      .catch((error: unknown) => {
        entrance().refuse(error);
        socket.destroy();
      });
  });
  return { drain: () => conversations.drain() };
}

function isAdmitted({ headers }: IncomingMessage, entrance: Entrance): boolean {
  try {
    admit(headers, entrance);
    return true;
  } catch {
    return false;
  }
}

function converse(
  client: WebSocket,
  headers: Headers,
  conversations: Conversations,
  current: () => Entrance,
): void {
  const conversation = conversations.begin({
    send: (text, done) => client.send(text, done),
    pause: () => client.pause(),
    resume: () => client.resume(),
    end: () => client.close(1001, 'The server is shutting down.'),
    destroy: () => client.terminate(),
  });
  client.on('message', (bytes: Buffer) => {
    if (client.readyState !== client.OPEN) return;
    conversation.take((onLeave) => {
      const entrance = current();
      const { bodyBytes } = entrance.settings.limits;
      const text = bytes.toString();
      if (conversation.isEnding) return refuseJsonRpc(shuttingDown(), entrance, text);
      if (bytes.length > bodyBytes) return refuseJsonRpc(tooLarge(bodyBytes), entrance, text);
      if (!isUtf8(bytes)) return unparsable('The request is not valid UTF-8.', entrance);
      return answerJsonRpc(text, { entrance, headers, onLeave, takesMeta: true });
    });
  });
  // `ws` has by then closed the socket, with the code for what was wrong.
  client.on('error', () => {});
  client.on('close', () => conversation.onClosed());
}
