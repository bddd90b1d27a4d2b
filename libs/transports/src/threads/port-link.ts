import type { Frame, Link, Receiver } from '@seamline/runtime';
import type { MessagePort } from 'node:worker_threads';
import { BatchWriter, readBatch, type Batch } from '../batch';

/** A batch leaves at this size, so that the other thread can work while this one makes the next. */
const framesPerBatch = 32;

/** A link over a message channel. Frames sent in one tick go as one message. */
export class PortLink implements Link {
  readonly #writer = new BatchWriter();
  #isOpen = true;
  #sentThisTick = 0;
  /** The last tick had only one frame, so the first of this one is not kept waiting for more. */
  #isQuiet = true;

  constructor(
    readonly peer: string,
    private readonly port: MessagePort,
  ) {}

  listen(receiver: Receiver): void {
    const receive = (frame: Frame): void => receiver.frame(this, frame);
    this.port.on('message', (message: string | Batch) =>
      readBatch(typeof message === 'string' ? { text: message, blobs: [] } : message, receive),
    );
    this.port.once('close', () => {
      this.#isOpen = false;
      receiver.closed(this, `the host ${this.peer} has ended`);
    });
  }

  send(frame: Frame): void {
    if (!this.#isOpen) {
      if (frame.kind === 'call') throw new Error(`${frame.to} has ended`);
      return;
    }
    const writer = this.#writer;
    writer.add(frame);
    const isFirst = this.#sentThisTick++ === 0;
    if ((isFirst && this.#isQuiet) || writer.count >= framesPerBatch || writer.isLarge)
      this.#flush();
    if (isFirst) process.nextTick(this.#flushOnTick);
  }

  readonly #flushOnTick = (): void => {
    this.#isQuiet = this.#sentThisTick === 1;
    this.#sentThisTick = 0;
    this.#flush();
  };

  #flush(): void {
    if (this.#writer.count === 0) return;
    const batch = this.#writer.take();
    const buffers = batch.blobs.map(({ buffer }) => buffer as ArrayBuffer);
    if (buffers.length === 0) this.port.postMessage(batch.text);
    else this.port.postMessage(batch, buffers);
  }

  close(): void {
    this.#flush();
    this.port.close();
  }
}
