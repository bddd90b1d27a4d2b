import { describeError, StatusError } from './errors';

interface TransportErrorOptions extends ErrorOptions {
  mayHaveRun?: boolean;
}

/**
 * A call between segments ended without the procedure's own answer.
 *
 * @example
 * try {
 *   await charge(order);
 * } catch (error) {
 *   if (error instanceof TransportError && error.mayHaveRun) await refund(order);
 * }
 */
export class TransportError extends StatusError {
  /** False only if the procedure that the catching code called surely did not start. */
  mayHaveRun: boolean;

  constructor(message?: string, options?: TransportErrorOptions) {
    super(message, options);
    this.mayHaveRun = options?.mayHaveRun ?? !(this instanceof Unreachable);
  }
}

/** 503: the call was not delivered. */
export class Unreachable extends TransportError {}
/** 504: no reply came in time. */
export class Timeout extends TransportError {}
/** 502: the link or the host died under the call. */
export class Disconnected extends TransportError {}

describeError(TransportError, 'TransportError', 502);
describeError(Unreachable, 'Unreachable', 503);
describeError(Timeout, 'Timeout', 504);
describeError(Disconnected, 'Disconnected', 502);
