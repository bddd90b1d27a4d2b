import type { Payload } from '@seamline/codec';
import type { CallFrame, Frame } from '@seamline/runtime';

/** Frames as one string, and the bytes that their payloads refer to. */
export interface Batch {
  text: string;
  blobs: Uint8Array[];
}

const call = 0;
const returned = 1;
const threw = 2;
const failure = 3;
const cancel = 4;
/** Stands for text that is the same as in the batch's last call. */
const ditto = -1;

/**
 * Gathers frames into a batch: one line of JSON with every frame's fields in a row, and then every
 * frame's texts end to end. Payloads are JSON already, so they are never escaped a second time.
 */
export class BatchWriter {
  count = 0;
  #fields: (string | number | boolean)[] = [];
  #texts = '';
  #blobs: Uint8Array[] = [];
  #lastCall: CallFrame | undefined;

  /** Whether it is better sent now than with more in it. */
  get isLarge(): boolean {
    return this.#texts.length > 1 << 16 || this.#blobs.length > 0;
  }

  add(frame: Frame): void {
    this.count++;
    switch (frame.kind) {
      case 'call': {
        const { id, from, to, procedure, timeout, hops, traceId, span, headers } = frame;
        const last = this.#lastCall;
        this.#lastCall = frame;
        this.#fields.push(
          call,
          id,
          from === last?.from ? ditto : from,
          to === last?.to ? ditto : to,
          procedure === last?.procedure ? ditto : procedure,
          timeout,
          hops,
          traceId === last?.traceId ? ditto : traceId,
          span === last?.span ? ditto : span,
          headers === last?.headers ? ditto : headers.length,
        );
        if (headers !== last?.headers) this.#texts += headers;
        return this.#payload(frame.payload);
      }
      case 'reply':
        this.#fields.push(frame.threw ? threw : returned, frame.id);
        return this.#payload(frame.payload);
      case 'failure':
        return void this.#fields.push(failure, frame.id, frame.delivered, frame.reason);
      case 'cancel':
        return void this.#fields.push(cancel, frame.id);
    }
  }

  #payload({ text, blobs }: Payload): void {
    this.#fields.push(text.length, blobs?.length ?? 0);
    this.#texts += text;
    if (blobs) for (const blob of blobs) this.#blobs.push(blob);
  }

  /** The batch so far. The writer starts over. */
  take(): Batch {
    const batch = { text: `${JSON.stringify(this.#fields)}\n${this.#texts}`, blobs: this.#blobs };
    this.count = 0;
    this.#fields = [];
    this.#texts = '';
    this.#blobs = [];
    this.#lastCall = undefined;
    return batch;
  }
}

/** Hands over each frame of a batch, in order. Throws on text that no `BatchWriter` wrote. */
export function readBatch({ text, blobs }: Batch, receive: (frame: Frame) => void): void {
  let offset = text.indexOf('\n') + 1;
  const fields = JSON.parse(text.slice(0, offset)) as never[];
  let at = 0;
  let blobsRead = 0;
  let last: CallFrame | undefined;
  const repeats = (): boolean => fields[at] === ditto && ++at > 0;
  const slice = (): string => text.slice(offset, (offset += fields[at++]!));
  const payload = (): Payload => {
    const text = slice();
    const count: number = fields[at++]!;
    return count === 0 ? { text } : { text, blobs: blobs.slice(blobsRead, (blobsRead += count)) };
  };

  while (at < fields.length) {
    const kind: number = fields[at++]!;
    const id = fields[at++]!;
    if (kind === call) {
      last = {
        kind: 'call',
        id,
        from: repeats() ? last!.from : fields[at++]!,
        to: repeats() ? last!.to : fields[at++]!,
        procedure: repeats() ? last!.procedure : fields[at++]!,
        timeout: fields[at++]!,
        hops: fields[at++]!,
        traceId: repeats() ? last!.traceId : fields[at++]!,
        span: repeats() ? last!.span : fields[at++]!,
        headers: repeats() ? last!.headers : slice(),
        payload: payload(),
      };
      receive(last);
    } else if (kind === returned || kind === threw) {
      receive({ kind: 'reply', id, threw: kind === threw, payload: payload() });
    } else if (kind === failure) {
      receive({ kind: 'failure', id, delivered: fields[at++]!, reason: fields[at++]! });
    } else if (kind === cancel) {
      receive({ kind: 'cancel', id });
    } else {
      throw new TypeError(`A batch holds a frame of the unknown kind ${kind}.`);
    }
  }
}
