import { createHash } from 'node:crypto';
import { hasBody, headerOf, isCutShort } from './framing';
import { withoutInterception } from './intercept-sockets';
import { discard } from './memory-http';
import type { HeaderPairs, OutsideRequest, OutsideResponse } from './messages';
import { overflows, parserRefusal } from './parser-limits';
import { senderTo, type Sender } from './sender';
import { undiciError } from './undici-errors';

/** One request of a `fetch`, as it hands it to its dispatcher. Each redirect makes another. */
interface DispatchOptions {
  origin: string;
  path: string;
  method: string;
  headers: Record<string, string>;
  body: AsyncIterable<Uint8Array> | Uint8Array | null;
}

/** The callbacks that `fetch` gives its dispatcher. */
interface DispatchHandler {
  onConnect(abort: (reason?: unknown) => void): void;
  onResponseStarted?(): void;
  onHeaders(status: number, headers: Buffer[], resume: () => void, statusText: string): unknown;
  /** False asks for a pause until `resume`. */
  onData(chunk: Buffer): boolean | undefined;
  onComplete(trailers: Buffer[]): void;
  onError(error: unknown): void;
}

export interface FetchDispatcher {
  dispatch(options: DispatchOptions, handler: DispatchHandler): boolean;
}

/** How long Node's `fetch` waits for the next part of a body. */
const bodyTimeout = 300_000;

/**
 * Node picks a form's boundary at random, so no two runs would have the same history. This derives
 * one of the same shape from the body.
 */
function withStableBoundary(request: OutsideRequest): OutsideRequest {
  const [, drawn] = /boundary=(.+)$/.exec(headerOf(request.headers, 'content-type') ?? '') ?? [];
  if (!drawn || !request.body) return request;
  const parts = Buffer.from(request.body).toString('latin1').split(drawn);
  const digits = String(BigInt(`0x${createHash('sha1').update(parts.join()).digest('hex')}`));
  const stable = drawn.replace(/\d+$/, ({ length }) => digits.slice(-length));
  return {
    ...request,
    headers: request.headers.map(([name, value]) => [name, value.replace(drawn, stable)]),
    body: new Uint8Array(Buffer.from(parts.join(stable), 'latin1')),
  };
}

/**
 * The headers that Node's own dispatcher writes for a request. It throws where that one refuses.
 */
function wireHeaders(options: DispatchOptions, length: number): HeaderPairs {
  const { origin, method } = options;
  const given = Object.entries(options.headers);
  for (const name of ['transfer-encoding', 'keep-alive', 'upgrade']) {
    if (headerOf(given, name) !== undefined)
      throw undiciError('UND_ERR_INVALID_ARG', `invalid ${name} header`);
  }
  if (headerOf(given, 'expect') !== undefined) throw undiciError('UND_ERR_NOT_SUPPORTED');
  const declared = headerOf(given, 'content-length');
  if (declared !== undefined && length > 0 && Number.parseInt(declared) !== length)
    throw undiciError('UND_ERR_REQ_CONTENT_LENGTH_MISMATCH');

  const isClosing = method === 'HEAD' || headerOf(given, 'connection')?.toLowerCase() === 'close';
  const headers: HeaderPairs = [
    ['host', new URL(origin).host],
    ['connection', isClosing ? 'close' : 'keep-alive'],
    ...given.filter(([name]) => !/^(host|connection|content-length)$/i.test(name)),
  ];
  if (length > 0 && declared === undefined) headers.push(['transfer-encoding', 'chunked']);
  else if (length > 0 || /^(POST|PUT|PATCH|QUERY|PROPFIND|PROPPATCH)$/.test(method))
    headers.push(['content-length', String(length)]);
  return headers;
}

/** Hands `response` to `fetch`, as fast as its reader takes it. */
async function deliver(
  response: OutsideResponse,
  method: string,
  handler: DispatchHandler,
  aborter: AbortController,
): Promise<void> {
  const { status, statusText, headers, body } = response;
  if (overflows(headers)) {
    discard(body);
    throw undiciError('UND_ERR_HEADERS_OVERFLOW');
  }
  const { signal } = aborter;
  let resume = (): void => {};
  signal.addEventListener('abort', () => resume());
  const raw = headers.flat().map((text) => Buffer.from(text, 'latin1'));
  handler.onResponseStarted?.();
  handler.onHeaders(status, raw, () => resume(), statusText);
  if (!hasBody(method, status)) {
    discard(body);
    return handler.onComplete([]);
  }

  if (body instanceof Uint8Array && !isCutShort(headers, body.length)) {
    // In one go, as from one packet. Node 20 loses an error of decompression otherwise.
    if (body.length > 0) handler.onData(Buffer.from(body));
    return handler.onComplete([]);
  }

  let length = 0;
  let isPaused = false;
  const timer = setTimeout(
    () => isPaused || aborter.abort(undiciError('UND_ERR_BODY_TIMEOUT')),
    bodyTimeout,
  ).unref();
  try {
    for await (const chunk of body instanceof Uint8Array ? [body] : body) {
      length += chunk.length;
      isPaused = chunk.length > 0 && handler.onData(Buffer.from(chunk)) === false;
      if (isPaused && !signal.aborted) await new Promise<void>((resolve) => (resume = resolve));
      isPaused = false;
      timer.refresh();
    }
  } catch {
    throw undiciError('UND_ERR_SOCKET');
  } finally {
    timer.close();
  }
  signal.throwIfAborted();
  if (isCutShort(headers, length)) throw undiciError('UND_ERR_SOCKET');
  handler.onComplete([]);
}

/**
 * What Node's `fetch` is given in place of its pool of connections. Default headers, redirects,
 * decompression and errors are then those of `fetch` itself. A request without a body is sent
 * before `fetch` returns: seeds name faults by the order of calls, so that order must not change.
 *
 * @param isForm whether the body is a `FormData`
 */
export function mockDispatcher(real: FetchDispatcher, isForm: boolean): FetchDispatcher {
  async function exchange(
    sender: Sender,
    options: DispatchOptions,
    handler: DispatchHandler,
    aborter: AbortController,
  ): Promise<void> {
    const { origin, path, method } = options;
    const chunks: Uint8Array[] = [];
    if (options.body) {
      for await (const chunk of options.body as AsyncIterable<Uint8Array>) chunks.push(chunk);
    }
    const body = options.body ? new Uint8Array(Buffer.concat(chunks)) : undefined;
    const headers = wireHeaders(options, body?.length ?? 0);
    const request = { method, url: origin + path, headers, body };
    const { noSockets, serverAt } = sender.outside;
    const isForServer = serverAt(origin) !== undefined;
    const refusal = parserRefusal(request, path, isForServer);
    // Otherwise the request may yet go to the real network, where a server may well take it.
    if (refusal && (noSockets || isForServer)) return deliver(refusal, method, handler, aborter);
    const response = await sender
      .send(isForm ? withStableBoundary(request) : request, aborter.signal)
      .catch((error: NodeJS.ErrnoException) => {
        throw error?.code === 'ETIMEDOUT' ? undiciError('UND_ERR_HEADERS_TIMEOUT') : error;
      });
    if (response && refusal) discard(response.body);
    if (response) return deliver(refusal ?? response, method, handler, aborter);
    aborter.signal.throwIfAborted();
    withoutInterception(() => real.dispatch({ ...options, body: body ?? null }, handler));
  }

  return {
    dispatch(options, handler) {
      const sender = senderTo(options.origin);
      if (!sender) return real.dispatch(options, handler);
      const aborter = new AbortController();
      const { signal } = aborter;
      handler.onConnect((reason) => aborter.abort(reason));
      exchange(sender, options, handler, aborter).catch((error: unknown) =>
        handler.onError(signal.aborted ? signal.reason : error),
      );
      return true;
    },
  };
}
