/** An HTTP request from a segment to the world outside. It can be cloned to another thread. */
export interface OutsideRequest {
  method: string;
  url: string;
  headers: [string, string][];
  body?: Uint8Array;
}

export interface OutsideResponse {
  status: number;
  statusText: string;
  headers: [string, string][];
  body: Uint8Array;
}

/** `unhandled` also stands for msw's `passthrough()`, and `error` for `HttpResponse.error()`. */
export type MockAnswer = OutsideResponse | 'unhandled' | 'error';

/** Where the HTTP requests of one host's segments go. */
export interface Outside {
  /** False for an origin whose requests are left to the real network, untouched. */
  covers(origin: string): boolean;
  /** Rejects as a socket would. Resolves with nothing if the real network should answer after all. */
  send(
    from: string,
    request: OutsideRequest,
    signal: AbortSignal,
    parentSpan: string,
  ): Promise<OutsideResponse | undefined>;
  /** Set where a real socket must not be opened: the reason to give. */
  readonly noSockets?: string;
}

/** An error such as Node's sockets give. */
export function socketError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
