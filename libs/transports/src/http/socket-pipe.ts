import type { WebSocket } from 'ws';
import { pieceBytes, Pipe } from '../network/pipe';
import { later } from '../network/timers';

export const socketOptions = { perMessageDeflate: false, maxPayload: pieceBytes };

/** A pipe over a WebSocket, which is the one kind of upgrade that most proxies know. */
export class SocketPipe extends Pipe {
  constructor(private readonly socket: WebSocket) {
    super();
    socket.on('message', (bytes) => this.isOpen && this.onData(bytes as Buffer));
    socket.on('error', (error) => this.close(error.message));
    socket.on('close', () => this.close('the other end has closed it'));
  }

  write(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += pieceBytes) {
      this.socket.send(bytes.subarray(at, at + pieceBytes));
    }
  }

  protected release(): void {
    const { socket } = this;
    if (socket.readyState === socket.CLOSED) return;
    socket.close();
    socket.once(
      'close',
      later(1000, () => socket.terminate()),
    );
  }
}
