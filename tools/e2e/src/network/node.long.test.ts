import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { segment } from '../development/served';
import { makeFolder, repository } from '../fixtures';
import { run } from '../processes';

const files = {
  'preload.mjs': `globalThis.mark = 'preloaded';`,
  ...segment(
    'a',
    `import { parentPort } from 'node:worker_threads';
    export async function mark() { return globalThis.mark; }
    export async function die() { process.exit(3); }
    export async function leak() { const all = []; for (;;) all.push(new Array(1e5).fill(0.5)); }
    export async function meddle() { parentPort.postMessage(null); parentPort.close(); }`,
  ),
};

/** The arguments for a Node that runs `body` with the app started. */
const embedding = (transport: string, body: string) => [
  '--input-type=module',
  '-e',
  `const { start } = await import('${pathToFileURL(join(repository, 'dist/node.js'))}');
  const app = await start({ transport: '${transport}' });
  ${body}
  await app.close();`,
];

test.each(['threads', 'http'])('a host on %s has the flags of its parent', async (transport) => {
  const flags = ['--import', './preload.mjs', '--max-old-space-size=500', '--inspect-port=0'];
  const args = embedding(transport, `console.log(await app.call('a/mark'));`);
  const result = await run(process.execPath, [...flags, ...args], { cwd: makeFolder(files) });
  expect(result).toMatchObject({ code: 0, output: 'preloaded\n' });
});

test('code that takes parentPort for its own disturbs no host', async () => {
  const body = `await app.call('a/meddle'); await app.call('a/die').catch(() => {});`;
  const result = await run(process.execPath, embedding('threads', body), {
    cwd: makeFolder(files),
  });
  expect(result.code, result.output).toBe(0);
});

test('where a flag overrides heapLimit, the flag is named', async () => {
  const body = `await app.call('a/leak').catch(() => {}); await app.call('a/mark');`;
  const args = ['--max-old-space-size=100', ...embedding('threads', body)];
  const cwd = makeFolder({ ...files, 'seamline.json': { heapLimit: 2000 } });
  const { output } = await run(process.execPath, args, { cwd });
  expect(output).toContain('a passed the heap limit that --max-old-space-size sets');
});

test.runIf(process.platform === 'linux')(
  'a host that finds no file descriptor free is started when there are some',
  async () => {
    const body = `
      const { closeSync, openSync } = await import('node:fs');
      const held = [];
      const holdAll = () => { try { for (;;) held.push(openSync('preload.mjs')); } catch {} };
      const { write } = process.stderr;
      const refused = new Promise((resolve) => {
        process.stderr.write = (text, ...rest) => {
          // The host's end has freed some.
          if (text.includes('exited with code 3')) holdAll();
          if (text.includes('could not start')) resolve();
          return write.call(process.stderr, text, ...rest);
        };
      });
      await app.call('a/die').catch(() => {});
      await refused;
      held.forEach((each) => closeSync(each));
      while (await app.call('a/mark').catch(() => true));`;
    const limited = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', process.execPath];
    const { code, output } = await run('sh', [...limited, ...embedding('http', body)], {
      cwd: makeFolder(files),
    });
    expect([code, output]).toEqual([0, expect.stringMatching(/could not start: .*EMFILE/)]);
  },
);
