import { maxHeaderSize, METHODS, STATUS_CODES } from 'node:http';
import type { HeaderPairs, OutsideRequest, OutsideResponse } from './messages';

/** Node's parsers count names, values and a request's path, but nothing between them. */
export function overflows(headers: HeaderPairs, path: string = ''): boolean {
  const size = headers.reduce((sum, [name, value]) => sum + name.length + value.length, 0);
  return size + path.length >= maxHeaderSize;
}

/**
 * What Node's HTTP server answers, with no handler, to a request that its parser refuses.
 *
 * @param hasOwnLimit whether the far end checks the size of the headers itself
 */
export function parserRefusal(
  { method, headers }: OutsideRequest,
  path: string,
  hasOwnLimit: boolean,
): OutsideResponse | undefined {
  const isKnown = METHODS.includes(method);
  if (isKnown && (hasOwnLimit || !overflows(headers, path))) return undefined;
  const status = isKnown ? 431 : 400;
  const statusText = STATUS_CODES[status]!;
  return { status, statusText, headers: [['Connection', 'close']], body: new Uint8Array() };
}
