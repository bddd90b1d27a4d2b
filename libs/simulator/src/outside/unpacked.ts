import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import type { OutsideResponse } from './messages';
import { streamedBody } from './streamed-body';

type Body = OutsideResponse['body'];

const unpackers = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);

/** As `fetch` does: the last coding is undone first, and with an unknown one, none is. */
export function unpacked(body: Body, headers: Headers): Body {
  const codings = headers.get('content-encoding')?.toLowerCase().split(',') ?? [];
  const steps = codings.map((coding) => unpackers.get(coding.trim())).reverse();
  const isWhole = body instanceof Uint8Array;
  if (steps.length === 0 || steps.includes(undefined) || (isWhole && body.length === 0))
    return body;

  const output = steps.reduce<Readable>(
    (input, step) => pipeline(input, step!(), () => {}),
    isWhole ? Readable.from([body]) : Readable.fromWeb(body as never),
  );
  const chunks = output[Symbol.asyncIterator]();
  return streamedBody(
    new Uint8Array(),
    () =>
      chunks.next().then(({ done, value }) => ({ body: new Uint8Array(value), isLast: !!done })),
    () => output.destroy(),
  ).stream;
}
