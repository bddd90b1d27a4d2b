import type { IncomingMessage, ServerResponse } from 'node:http';

const graceTime = 2000;
const burstBytes = 16 * 2 ** 20;
const restTime = 250;

/**
 * Reads and drops the rest of a refused body for a while, since a client that is cut off never sees
 * why. Some clients read only once they have written all, and Node's `fetch` only when a write has
 * to wait. So the reading comes in bursts, with rests between them.
 */
export function dropBody(request: IncomingMessage, response: ServerResponse): void {
  let dropped = 0;
  request.on('data', (chunk: Buffer) => {
    dropped += chunk.length;
    if (dropped < burstBytes) return;
    dropped = 0;
    request.pause();
    setTimeout(() => request.resume(), restTime).unref();
  });
  request.resume();
  response.once('finish', () => {
    if (request.complete) return;
    const timer = setTimeout(() => request.destroy(), graceTime).unref();
    request.once('close', () => clearTimeout(timer));
  });
}
