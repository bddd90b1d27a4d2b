import type { Log } from '@seamline/runtime';

/** Writes the runtime's own messages for a person to read. */
export const consoleLog: Log = ({ level, source, message, traceId }) => {
  console[level](`[${source}] ${message}${traceId ? `\n  trace ${traceId}` : ''}`);
};
