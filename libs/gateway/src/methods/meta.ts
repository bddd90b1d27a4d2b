import { BadRequest } from '@seamline/core';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { isOurs, type Headers } from '../headers';
import { quote } from '../refusals';
import { isRecord } from './params';

/** What `node:http` allows for a request's headers. */
const mostBytes = 16 * 1024;

/**
 * Adds a message's `meta` to the headers of its connection. Those stay as they are, apart from our
 * own, since a proxy may have set them to say who the caller is.
 */
export function withMeta(headers: Headers, meta: unknown): Headers {
  if (meta === undefined || meta === null) return headers;
  if (!isRecord(meta)) throw new BadRequest('"meta" must be an object of headers.');
  const merged: Record<string, Headers[string]> = Object.assign(Object.create(null), headers);
  let size = 0;
  for (const [written, value] of Object.entries(meta)) {
    if (typeof value !== 'string' || !isHeader(written, value)) {
      throw new BadRequest(
        `${quote(written)} in "meta" must be a header name with one line of text.`,
      );
    }
    size += written.length + value.length;
    if (size > mostBytes) throw new BadRequest(`"meta" is larger than ${mostBytes} bytes.`);
    const name = written.toLowerCase();
    if (merged[name] === undefined || isOurs(name)) merged[name] = value;
  }
  return merged;
}

function isHeader(name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return true;
  } catch {
    return false;
  }
}
