import type { Channel, Channels } from '../channel';
import { httpChannel } from './http';
import { webSocketChannel } from './websocket';

const webSocket = (url: URL): Channel =>
  webSocketChannel(url, async () => (address) => new WebSocket(address));

export const browserChannels: Channels = {
  http: httpChannel,
  https: httpChannel,
  ws: webSocket,
  wss: webSocket,
};
