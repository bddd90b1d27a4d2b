import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { segment } from '../development/served';
import { apiAt } from '../dashboard/app';
import { makeFolder, repository, writeFiles } from '../fixtures';
import { run, serve } from '../processes';

const rounds = Number(process.env['SOAK_ROUNDS'] ?? 200);
const callsPerRound = 5000;
const MiB = 2 ** 20;

const weigh = `
  import { setFlagsFromString } from 'node:v8';
  import { runInNewContext } from 'node:vm';
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  function weigh() {
    collect();
    collect();
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external;
  }`;

/** Loaded into the server's process, where it answers a signal with what that process holds. */
const gauge = `${weigh}
  import { existsSync, readdirSync } from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  const count = (folder) => (existsSync(folder) ? readdirSync(folder).length : 0);
  if (isMainThread) process.on('SIGUSR2', () => console.log('holds', JSON.stringify({
    heap: weigh(),
    rss: process.memoryUsage.rss(),
    threads: count('/proc/self/task'),
    files: count('/dev/fd'),
    handles: process.getActiveResourcesInfo().length,
  })));`;

/** Each version holds a megabyte and a timer, so that one which is never let go shows. */
const edited = (version: number) =>
  segment(
    'edited',
    `const ballast = new Array(2 ** 17).fill(${version}.5);
    setInterval(() => ballast.length, 60_000);
    export async function current() { return Math.floor(ballast[0]); }
    export async function echo(n: number) {
      if (n % 500 === 0) throw new RangeError(String(n));
      return n % 10 === 0 ? { n, at: new Date(n) } : { n };
    }`,
  );

const driver = segment(
  'driver',
  `${weigh}
  import { echo } from '../edited/main';
  export async function heap() { return weigh(); }
  export async function drive(calls: number) {
    let next = 0, right = 0;
    await Promise.all(Array.from({ length: 64 }, async () => {
      while (next < calls) {
        const n = next++;
        const got = await echo(n).then((answer) => answer.n, (error) => Number(error.message));
        if (got === n) right++;
      }
    }));
    return right;
  }`,
);

const total = `${rounds * callsPerRound} calls and ${rounds} reloads`;

test.each(['threads', 'inline'])(
  `${total} on %s leave nothing behind`,
  { timeout: 900_000 },
  async (transport) => {
    const folder = makeFolder({
      ...driver,
      ...edited(0),
      'gauge.mjs': gauge,
      'seamline.json': { transport },
    });
    const NODE_OPTIONS = `--import=${pathToFileURL(join(folder, 'gauge.mjs'))}`;
    const server = await serve(folder, [], { env: { ...process.env, NODE_OPTIONS } });
    const get = async (path: string) => (await fetch(`${server.url}/rpc/${path}`)).json();

    async function measure() {
      const driverHeap = await get('driver/heap');
      // The dashboard's buffer of traces has a bound of its own, which takes longer to reach.
      await apiAt(server.url).api('clear', {});
      const from = server.seen.output.length;
      server.child.kill('SIGUSR2');
      const [, json] = await server.waitFor(/holds (.*)\n/, from);
      return { ...JSON.parse(json!), driverHeap };
    }

    const samples: Record<string, number>[] = [];
    for (let round = 1; round <= rounds; round++) {
      const from = server.seen.output.length;
      const driving = get(`driver/drive?calls=${callsPerRound}`);
      writeFiles(folder, edited(round));
      await server.waitFor(/Reloaded edited in/, from);
      expect([await driving, await get('edited/current')]).toEqual([callsPerRound, round]);
      if (round % Math.ceil(rounds / 20) !== 0) continue;
      samples.push(await measure());
      console.log(round, JSON.stringify(samples.at(-1)));
    }

    // The least of several, since a sample may catch a host that is on its way in or out.
    const least = (some: typeof samples, key: string) =>
      Math.min(...some.map((each) => each[key]!));
    const allowed = {
      heap: 6 * MiB,
      driverHeap: 6 * MiB,
      rss: 96 * MiB,
      threads: 1,
      files: 4,
      handles: 2,
    };
    for (const [key, most] of Object.entries(allowed)) {
      const growth = least(samples.slice(-5), key) - least(samples.slice(3, 8), key);
      expect.soft(growth, key).toBeLessThanOrEqual(most);
    }
    expect(await server.stop()).toBe(0);
  },
);

test('thousands of explored runs keep a flat heap', { timeout: 900_000 }, async () => {
  const runs = rounds * 25;
  const script = `${weigh}
    import { explore } from '${pathToFileURL(join(repository, 'dist', 'testing.js'))}';
    const heaps = [];
    let count = 0;
    await explore({ runs: ${runs}, maxFaults: 4, save: false }, async (sim) => {
      await sim.call('driver/drive', 12).catch(() => {});
      if (++count % ${runs / 10} === 0) heaps.push(weigh());
    });
    console.log(JSON.stringify(heaps));`;
  const calling = segment(
    'driver',
    `import { echo } from '../edited/main';
    export async function drive(calls: number) { for (let n = 1; n <= calls; n++) await echo(n).catch(() => {}); }`,
  );
  const cwd = makeFolder({ ...calling, ...edited(0), 'explore.mjs': script });
  const { code, stdout, stderr } = await run(process.execPath, ['explore.mjs'], { cwd });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const heaps: number[] = JSON.parse(stdout);
  console.log(heaps);
  expect(heaps).toHaveLength(10);
  expect(heaps[9]! - heaps[1]!).toBeLessThan(8 * MiB);
});
