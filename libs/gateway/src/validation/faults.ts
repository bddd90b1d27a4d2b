import { BadRequest } from '@seamline/core';
import { quote } from '../refusals';

/** One thing that is wrong with a call's arguments. */
export interface Fault {
  /** As in `cart.lines[0].quantity`. */
  path: string;
  /** What is said of it, as in `must be a number, not a string`. */
  message: string;
}

/** A request can hold millions of wrong values, and nobody reads that far. */
export const mostFaults = 100;

const marked = new WeakMap<object, readonly Fault[]>();

/** A `BadRequest` that is known to be about the arguments, and so not one that a procedure threw. */
export function invalidArguments(faults: readonly Fault[], more: string = ''): BadRequest {
  const shown = faults.slice(0, mostFaults);
  const sentences = shown.map(
    ({ path, message }) =>
      `The argument ${quote(path)} ${message}${/[.?!]$/.test(message) ? '' : '.'}`,
  );
  if (faults.length >= mostFaults)
    sentences.push(`Only the first ${mostFaults} faults are listed.`);
  const error = new BadRequest([...sentences, more].join(' ').trim());
  marked.set(error, shown);
  return error;
}

export function faultsOf(thrown: unknown): readonly Fault[] | undefined {
  return marked.get(thrown as object);
}

export function stepTo(key: string | number): string {
  if (typeof key === 'number') return `[${key}]`;
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(key) ? `.${key}` : `['${key.slice(0, 100)}']`;
}
