import { inspect } from 'node:util';

export interface LogEntry {
  level: 'debug' | 'info' | 'warn' | 'error';
  /** The segment or host that it is about. */
  source: string;
  message: string;
  traceId?: string;
  /** Set on a line that the app's own code wrote. */
  stream?: 'stdout' | 'stderr';
}

export type Log = (entry: LogEntry) => void;

/** Anything thrown, with its stack, fields and causes. */
export function detailOf(thrown: unknown): string {
  const text = inspect(thrown, { depth: 4 });
  // An error whose stack is only its message gets brackets, which would read as part of that.
  return thrown instanceof Error && text === `[${thrown.stack}]` ? text.slice(1, -1) : text;
}
