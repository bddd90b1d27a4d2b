import { delay, http } from 'msw';
import { simulate } from 'seamline/testing';
import { afterAll, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

const size = 300_000;
const refused = (call: string) => `try { ${call}; } catch (error) { return error.code; }`;

/** The body of an async function, and what it gives in plain Node. */
const jobs: Record<string, [string, unknown]> = {
  "a file blob's text": ['return (await (await blob()).text()).length', size],
  "a file blob's buffer": ['return (await (await blob()).arrayBuffer()).byteLength', size],
  "a file blob's bytes": ['return (await (await blob()).slice(5).bytes()).length', size - 5],
  "a file blob's stream": ['return (await text((await blob()).stream())).length', size],
  'a blob of blobs': [`return (await new File(['a', await blob()], 'a').text()).length`, size + 1],
  'a blob whose file has changed': [
    `fs.writeFileSync(file + 2, 'a');
     const stale = await fs.openAsBlob(file + 2);
     fs.writeFileSync(file + 2, 'ab');
     return stale.text().catch((error) => error.name)`,
    'NotReadableError',
  ],
  "a file's web stream": [
    `const handle = await fs.promises.open(file);
     const { length } = await text(handle.readableWebStream());
     await handle.close();
     return length`,
    size,
  ],
  'a read with no path': [refused('fs.readFile(undefined, () => {})'), 'ERR_INVALID_ARG_TYPE'],
  'a close with no file': [refused('close(undefined, () => {})'), 'ERR_INVALID_ARG_TYPE'],
  'WebAssembly.compile': ['return WebAssembly.Module.exports(await WebAssembly.compile(wasm))', []],
  'WebAssembly.instantiate': ['return "instance" in (await WebAssembly.instantiate(wasm))', true],
  'broken WebAssembly': [
    'return WebAssembly.compile(wasm.slice(1)).catch((error) => error.name)',
    'CompileError',
  ],
  'messages between ports': [
    `const { port1, port2 } = new MessageChannel();
     port2.on('message', (n) => port2.postMessage(n + 1));
     let n = 0;
     while (n < 50) [n] = await (port1.postMessage(n), once(port1, 'message'));
     await (port1.close(), once(port2, 'close'));
     return n`,
    50,
  ],
  'a PerformanceObserver': [
    `return new Promise((done) => {
       const observer = new PerformanceObserver((list) => {
         observer.disconnect();
         done(list.getEntries()[0].name);
       });
       observer.observe({ type: 'mark' });
       performance.mark('here');
     })`,
    'here',
  ],
};

const app = makeFolder(
  {
    'segments/a.json': { './a': { run: { access: 'public' } } },
    'src/data.txt': 'x'.repeat(size),
    'src/a.ts': `
      import { once } from 'node:events';
      import fs, { close } from 'node:fs';
      import { text } from 'node:stream/consumers';
      import { fileURLToPath } from 'node:url';
      const file = fileURLToPath(new URL('data.txt', import.meta.url));
      const blob = () => fs.openAsBlob(file);
      const wasm = new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]);
      const jobs = {
        ${Object.entries(jobs)
          .map(([name, [body]]) => `async ${JSON.stringify(name)}() { ${body} },`)
          .join('\n')}
        async download() {
          return 'instance' in (await WebAssembly.instantiateStreaming(fetch('https://cdn.test/')));
        },
        async poll() {
          const { port1, port2 } = new MessageChannel();
          let isDone = false;
          setTimeout(() => (isDone = true), 5);
          while (!isDone) await (port2.postMessage(0), once(port1, 'message'));
          port1.close();
        },
      };
      export async function run(name: string) {
        const start = Date.now();
        return [await jobs[name](), Date.now() - start];
      }`,
  },
  afterAll,
);

test.each(Object.keys(jobs))('the clock waits for %s', async (name) => {
  await using sim = await simulate({ app });
  expect(await sim.call('run', name)).toEqual([jobs[name]![1], 0]);
});

test('WebAssembly compiles from a response that takes virtual time to come', async () => {
  await using sim = await simulate({ app });
  async function start(controller: ReadableStreamDefaultController) {
    controller.enqueue(new Uint8Array([0, 97, 115, 109]));
    await delay(500);
    controller.enqueue(new Uint8Array([1, 0, 0, 0]));
    controller.close();
  }
  const headers = { 'content-type': 'application/wasm' };
  sim.mock(
    http.get('https://cdn.test/', () => new Response(new ReadableStream({ start }), { headers })),
  );
  expect(await sim.call('run', 'download')).toEqual([true, 500]);
});

test('a loop that polls through a port cannot stop the clock', async () => {
  await using sim = await simulate({ app });
  await expect(sim.call('run', 'poll')).resolves.toEqual([undefined, 5]);
});
