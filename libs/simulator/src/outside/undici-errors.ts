const errors = {
  UND_ERR_SOCKET: ['SocketError', 'other side closed'],
  UND_ERR_HEADERS_TIMEOUT: ['HeadersTimeoutError', 'Headers Timeout Error'],
  UND_ERR_HEADERS_OVERFLOW: ['HeadersOverflowError', 'Headers Overflow Error'],
  UND_ERR_BODY_TIMEOUT: ['BodyTimeoutError', 'Body Timeout Error'],
  UND_ERR_INVALID_ARG: ['InvalidArgumentError', 'invalid argument'],
  UND_ERR_NOT_SUPPORTED: ['NotSupportedError', 'expect header not supported'],
  UND_ERR_REQ_CONTENT_LENGTH_MISMATCH: [
    'RequestContentLengthMismatchError',
    'Request body length does not match content-length header',
  ],
} as const;

/** The `cause` that Node's `fetch` gives for `code`. Node does not export these classes. */
export function undiciError(code: keyof typeof errors, message: string = errors[code][1]): Error {
  return Object.assign(new Error(message), {
    name: errors[code][0],
    code,
    // The undici package's classes look for these in `instanceof`.
    [Symbol.for('undici.error.UND_ERR')]: true,
    [Symbol.for(`undici.error.${code}`)]: true,
  });
}
