import { routeOf, tooLargeReply, type Channel } from '../channel';
import { sharedSocket, type Dial } from './shared-socket';

/** Makes a browser's WebSocket, or one that behaves like it. */
export type OpenWebSocket = (url: URL) => WebSocket;

const messageTooBig = 1009;

export function webSocketChannel(url: URL, load: () => Promise<OpenWebSocket>): Channel {
  return sharedSocket(url, async (): Promise<Dial> => {
    const open = await load();
    return (events) => {
      const socket = open(routeOf(url, 'jsonrpc'));
      let cause: unknown;
      socket.onopen = events.opened;
      socket.onmessage = ({ data }) => events.received(String(data));
      socket.onerror = (event) => (cause = (event as ErrorEvent).error);
      socket.onclose = ({ code, reason }) => {
        if (code === messageTooBig) {
          events.received(JSON.stringify({ jsonrpc: '2.0', id: null, ...tooLargeReply() }));
        }
        events.closed(cause ?? { message: reason });
      };
      return { write: (text) => socket.send(text), close: () => socket.close() };
    };
  });
}
