import { describe, expect, test } from 'vitest';
import { segment } from '../development/served';
import { makeFolder } from '../fixtures';
import { serve } from '../processes';

const MiB = 2 ** 20;

const files = {
  ...segment(
    'front',
    `import { bounce, bytes, depthOf, hold, nested, release, sizeOf, text } from '../back/main';
    const nest = (levels: number) => { let value: unknown = 0; while (levels-- > 0) value = [value]; return value; };
    export async function ping() { return sizeOf('up'); }
    export async function take(value: string) { return sizeOf(value); }
    export async function takeAny(value: unknown) { return depthOf(value); }
    export async function sendText(size: number) { return sizeOf('x'.repeat(size)); }
    export async function sendBytes(size: number) { return sizeOf(new Uint8Array(size)); }
    export async function getText(size: number) { return (await text(size)).length; }
    export async function getBytes(size: number) { return (await bytes(size)).length; }
    export async function sendNested(size: number) { return depthOf(nest(size)); }
    export async function getNested(size: number) { return depthOf(await nested(size)); }
    export async function chain(size: number): Promise<number> { return size > 1 ? 1 + (await bounce(size - 1)) : 1; }
    export async function flood(size: number) {
      const refusals: string[] = [];
      const calls = Array.from({ length: size }, () => hold(Math.min(size, 10_000)).catch((error) => void refusals.push(error.message)));
      await Promise.all(calls);
      await release();
      return { refused: refusals.length, message: refusals[0] };
    }`,
  ),
  ...segment(
    'back',
    `import { chain } from '../front/main';
    let waiting: (() => void)[] = [];
    export async function sizeOf(value: string | Uint8Array) { return value.length; }
    export async function text(size: number) { return 'x'.repeat(size); }
    export async function bytes(size: number) { return new Uint8Array(size); }
    export async function nested(size: number) { let value: unknown = 0; while (size-- > 0) value = [value]; return value; }
    export async function depthOf(value: unknown) { let levels = 0; for (; Array.isArray(value); levels++) value = value[0]; return levels; }
    export async function bounce(size: number): Promise<number> { return size > 1 ? 1 + (await chain(size - 1)) : 1; }
    export async function hold(until: number) {
      await new Promise<void>((resolve) => waiting.push(resolve) === until && waiting.forEach((each) => each()));
    }
    export async function release() { waiting = []; }`,
  ),
};

/** Sent in pieces with no length, so that the gateway finds out only as it reads. */
async function* streamed(mebibytes: number) {
  yield Buffer.from('{"value":"');
  const piece = Buffer.alloc(MiB, 'x');
  for (let sent = 0; sent < mebibytes; sent++) yield piece;
  yield Buffer.from('"}');
}

const brackets = (levels: number) => `{"value":${'['.repeat(levels)}0${']'.repeat(levels)}}`;
const pings = (count: number) =>
  JSON.stringify(
    Array.from({ length: count }, (_, id) => ({ jsonrpc: '2.0', id, method: 'front/ping' })),
  );

describe.each(['threads', 'inline'])('with a heap of 384 MiB, on %s', (transport) => {
  test(
    'each limit holds at its default, is named when passed, and the app goes on',
    { timeout: 300_000 },
    async () => {
      const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=384' };
      const server = await serve(makeFolder({ ...files, 'seamline.json': { transport } }), [], {
        env,
      });

      async function post(path: string, body: unknown) {
        const headers = { 'content-type': 'application/json' };
        const init = { method: 'POST', headers, body, duplex: 'half' } as RequestInit;
        return (await fetch(`${server.url}${path}`, init)).text();
      }
      const send = (name: string, body: unknown) => post(`/rpc/front/${name}`, body);
      const sized = (name: string, size: number) => send(name, JSON.stringify({ size }));
      async function refuses(limit: string, answer: Promise<string>) {
        expect.soft((await answer).slice(0, 1000)).toContain(`limits.${limit}`);
        expect(await send('ping', '{}'), `after ${limit}`).toBe('2');
      }

      const body = (size: number) => `{"value":"${'x'.repeat(size - 12)}"}`;
      expect.soft(await send('take', body(10 * MiB))).toBe(`${10 * MiB - 12}`);
      await refuses('bodyBytes', send('take', body(10 * MiB + 1)));
      await refuses('bodyBytes', send('take', body(100 * MiB)));
      await refuses('bodyBytes', send('take', streamed(1000)));

      for (const name of ['sendText', 'getText', 'sendBytes', 'getBytes']) {
        expect.soft(await sized(name, 64 * MiB - 64), name).toBe(`${64 * MiB - 64}`);
        await refuses('messageBytes', sized(name, 64 * MiB + 1));
        await refuses('messageBytes', sized(name, 256 * MiB));
      }

      expect.soft(await send('takeAny', brackets(1000))).toBe('1000');
      await refuses('depth', send('takeAny', brackets(1001)));
      await refuses('depth', send('takeAny', brackets(4_000_000)));
      for (const name of ['sendNested', 'getNested']) {
        expect.soft(await sized(name, 1000), name).toBe('1000');
        await refuses('depth', sized(name, 1001));
        await refuses('depth', sized(name, 1_000_000));
      }

      const answers = JSON.parse(await post('/jsonrpc', pings(1000)));
      expect.soft(answers.filter(({ result }) => result === 2)).toHaveLength(1000);
      await refuses('batch', post('/jsonrpc', pings(1001)));
      await refuses('batch', post('/jsonrpc', pings(150_000)));
      await refuses('batch', post('/jsonrpc', `[${'{},'.repeat(3_000_000)}{}]`));

      expect.soft(JSON.parse(await sized('flood', 10_000))).toEqual({ refused: 0 });
      expect.soft(JSON.parse(await sized('flood', 40_000))).toEqual({
        refused: 30_000,
        message: expect.stringContaining('limits.pending'),
      });

      expect.soft(await sized('chain', 32)).toBe('32');
      await refuses('hops', sized('chain', 33));
      await refuses('hops', sized('chain', 1e9));

      expect(server.seen.output).not.toMatch(/out of memory|restart/i);
      expect(await server.stop()).toBe(0);
    },
  );
});
