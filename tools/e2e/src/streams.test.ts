import { start } from 'seamline/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { makeFolder } from './fixtures';

const open = { access: 'protected' };

const source = `
  import { Readable } from 'node:stream';
  const state = { made: 0, closed: 0 };
  export async function stateOf() { return state; }
  export async function* chunks(bytes: number) {
    try {
      for (;;) { state.made++; yield new Uint8Array(bytes); }
    } finally {
      state.closed++;
    }
  }
  export async function file() { return Readable.from(chunks(10), { objectMode: false }); }
  export async function* sloppy() { try { yield* chunks(1); } finally { throw new Error('The cursor would not close.'); } }
  export async function* computing(ms: number) {
    for (;;) { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms); yield ++state.made; }
  }
  export async function locked() { const stream = new ReadableStream(); stream.getReader(); return stream; }
  export async function* returnsCode() { yield 1; return () => {}; }`;

async function run(settings: object = {}, transport: 'inline' | 'threads' = 'inline') {
  const names = ['stateOf', 'chunks', 'file', 'sloppy', 'computing', 'locked', 'returnsCode'];
  const app = makeFolder({
    'seamline.json': settings,
    'segments/source.json': { './source': Object.fromEntries(names.map((name) => [name, open])) },
    'src/source.ts': source,
  });
  const running = await start({ app, transport });
  return {
    ...running,
    stream: async (name: string, ...args: unknown[]) =>
      (await running.call(name, ...args)) as AsyncGenerator,
    state: () => running.call('stateOf') as Promise<{ made: number; closed: number }>,
  };
}

function errors() {
  const spy = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.join('\n');
}

test('a stream that is dropped without being left ends when it is collected', async () => {
  await using app = await run();
  await (async () => void (await (await app.stream('chunks', 1)).next()))();
  setFlagsFromString('--expose-gc');
  await vi.waitFor(async () => {
    runInNewContext('gc')();
    expect(await app.state()).toMatchObject({ closed: 1 });
  }, 10_000);
});

test('a host that is short of memory keeps the window narrow, and then takes no stream', async () => {
  await using app = await run({ limits: { inFlightBytes: 300_000 } });
  const small = await app.stream('chunks', 2 ** 14);
  for (let n = 0; n < 20; n++) await small.next();
  await app.state();
  expect(await app.state()).toMatchObject({ made: 20 + 4 });

  const large = await app.stream('chunks', 300_000);
  await app.state();
  await expect(app.stream('chunks', 1)).rejects.toMatchObject({
    name: 'Unreachable',
    message: expect.stringContaining('"limits.inFlightBytes"'),
  });

  await Promise.all([small.return(undefined), large.return(undefined)]);
  await (await app.stream('chunks', 1)).return(undefined);
  expect(await app.state()).toMatchObject({ closed: 4 });
});

test('a generator that only computes keeps neither its items nor its thread', async () => {
  await using app = await run({}, 'threads');
  const stream = await app.stream('computing', 20);
  await stream.next();
  await stream.next();
  expect((await app.state()).made).toBeLessThan(200);
  await stream.return(undefined);
});

test('what a finally throws after the consumer has left is logged', async () => {
  const logged = errors();
  await using app = await run();
  const stream = await app.stream('sloppy');
  await stream.next();
  await stream.return(undefined);
  await vi.waitFor(() => expect(logged()).toContain('The cursor would not close.'));
});

test('a Node stream that fails with no listener does not end its host', async () => {
  await using app = await run();
  const file = (await app.call('file')) as import('node:stream').Readable;
  const closed = new Promise((resolve) => file.on('close', resolve));
  file.destroy(new Error('Nobody handles this.'));
  await closed;
  await vi.waitFor(async () => expect(await app.state()).toMatchObject({ closed: 1 }));
});

test('a stream that cannot be read, or a return value that cannot cross, is an error', async () => {
  errors();
  await using app = await run();
  await expect(app.call('locked')).rejects.toThrow(/locked/);
  const stream = await app.stream('returnsCode');
  expect(await stream.next()).toEqual({ value: 1, done: false });
  await expect(stream.next()).rejects.toThrow('The result of returnsCode cannot cross');
  expect(await stream.next()).toEqual({ value: undefined, done: true });
});

test.for(['inline', 'threads'] as const)(
  'lines that flow from the next tick all arrive, on %s',
  async (transport) => {
    const app = makeFolder({
      'segments/source.json': { './source': { lines: open } },
      'src/source.ts': `
        import { createInterface } from 'node:readline';
        import { Readable } from 'node:stream';
        export async function lines() { return createInterface(Readable.from(['a\\nb\\n', 'c'])); }`,
    });
    await using running = await start({ app, transport });
    const lines = [];
    for await (const line of (await running.call('lines')) as AsyncIterable<string>)
      lines.push(line);
    expect(lines).toEqual(['a', 'b', 'c']);
  },
);
