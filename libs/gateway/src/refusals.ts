import { StatusError } from '@seamline/core';

/** The gateway's own answer with a status that has no public class. */
export class Refusal extends StatusError {
  constructor(status: number, message: string) {
    super(message);
    Object.defineProperty(this, 'status', { value: status });
  }
}

/** Text from a caller, made safe and short enough for a message or a log. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}…` : text);
}
