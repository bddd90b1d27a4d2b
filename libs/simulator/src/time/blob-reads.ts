import { AsyncResource } from 'node:async_hooks';
import { override } from './host-sources';

type Reader = ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>>;

function streamOf(reader: Reader, read: Reader['read']): ReadableStream {
  return new ReadableStream({
    type: 'bytes',
    async pull(controller) {
      let result = await read();
      // A byte stream takes no empty chunk.
      while (result.value?.length === 0) result = await read();
      const { done, value } = result;
      if (!done) return controller.enqueue(value);
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel: (reason) => reader.cancel(reason),
  });
}

/**
 * Holds virtual time during each read of a `Blob`. Node reads a file's natively, and Node 24 reads
 * any blob's stream over several turns of the real event loop.
 */
export function waitForBlobReads(): void {
  // A stream reads ahead, so its requests are no sign that a host waits.
  const noHost = new AsyncResource('BlobRead');
  override(Blob.prototype, 'stream', ({ waitFor }, _, real) => {
    const reader = noHost.runInAsyncScope(() => (real() as ReadableStream).getReader());
    return streamOf(reader, () => waitFor(noHost.runInAsyncScope(() => reader.read())));
  });
  for (const name of ['arrayBuffer', 'bytes', 'text']) {
    override(Blob.prototype, name, ({ waitFor }, _, real) => {
      const read = real() as Promise<unknown>;
      waitFor(read).catch(() => {});
      // Node's own promise: a later one could change the order of calls, which saved seeds name.
      return read;
    });
  }
}
