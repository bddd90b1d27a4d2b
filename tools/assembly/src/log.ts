import type { Log } from '@seamline/runtime';

/** Writes the runtime's own messages for a person to read. */
export const consoleLog: Log = ({ level, source, message, traceId }) => {
  const stream = level === 'warn' || level === 'error' ? process.stderr : process.stdout;
  stream.write(`[${source}] ${message}${traceId ? `\n  trace ${traceId}` : ''}\n`);
};
