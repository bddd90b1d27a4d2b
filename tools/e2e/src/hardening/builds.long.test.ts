import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  watch,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { start } from 'seamline/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { relays, says, segment } from '../development/served';
import { makeFolder, writeFiles } from '../fixtures';
import { cli, run, serve, spawnWatched } from '../processes';

const files = { ...segment('a', says('one')), ...segment('b', relays) };
const build = (cwd: string, env = process.env) =>
  run(process.execPath, [cli, 'build'], { cwd, env });

async function ask(app: string) {
  const started = await start({ app, transport: 'inline' });
  return started.call('b/relay').finally(started.close);
}

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((file) => statSync(file).isFile());

/** Starts a build, and sends it `signal` once something whose name matches appears in `folder`. */
async function interrupt(cwd: string, folder: string, name: RegExp, signal: NodeJS.Signals) {
  mkdirSync(join(cwd, folder), { recursive: true });
  const watcher = watch(join(cwd, folder));
  const building = spawnWatched(process.execPath, [cli, 'build'], { cwd });
  const seen = new Promise<void>((resolve) =>
    watcher.on('change', (_, entry) => name.test(String(entry)) && resolve()),
  );
  await Promise.race([seen, building.ended]);
  watcher.close();
  building.child.kill(signal);
  return building;
}

test('after builds that are killed, the last whole one still runs and the next leaves nothing of theirs', async () => {
  const app = makeFolder(files);
  const kill = async (folder: string, name: RegExp) =>
    expect(await (await interrupt(app, folder, name, 'SIGKILL')).ended).toBe(null);
  await kill('.seamline/units', /\.json/);
  expect(await build(app)).toMatchObject({ code: 0 });
  const whole = readdirSync(join(app, 'dist'));

  writeFiles(app, segment('a', says('two')));
  await kill('dist', /staging/);
  expect(await ask(join(app, 'dist'))).toBe('one');

  expect(await build(app)).toMatchObject({ code: 0 });
  expect(readdirSync(join(app, 'dist'))).toEqual(whole);
  expect(await ask(join(app, 'dist'))).toBe('two');
});

describe('two builds at once', () => {
  test('share a cold cache', async () => {
    const cwd = makeFolder(files);
    const into = (out: string) => run(process.execPath, [cli, 'build', '--out', out], { cwd });
    expect(await Promise.all([into('one'), into('two')])).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect([await ask(join(cwd, 'one')), await ask(join(cwd, 'two'))]).toEqual(['one', 'one']);
  });

  test('do not share an output folder: the second says so, and the first is unharmed', async () => {
    const app = makeFolder(files);
    const first = await interrupt(app, 'dist', /staging/, 'SIGSTOP');
    expect(await build(app)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(
        `Another build (process ${first.child.pid}) is writing to dist.`,
      ),
    });
    expect(await first.stop('SIGCONT')).toBe(0);
    expect(await ask(join(app, 'dist'))).toBe('one');
  });
});

describe('a cache', () => {
  test('whose files are cut, changed, swapped or emptied gives the right answer', async () => {
    const app = makeFolder(files);
    await ask(app);
    const kept = filesIn(join(app, '.seamline'));
    const damages: Record<string, (text: string, at: number) => string> = {
      cut: (text, at) => text.slice(0, at % text.length),
      changed: (text) => text.replaceAll('one', 'bad'),
      zeroed: (text) => '\0'.repeat(text.length),
      doubled: (text) => text + text,
      swapped: (_, at) => readFileSync(kept[at % kept.length]!, 'utf8'),
      whole: (text) => text,
    };
    const damage = fc.tuple(fc.constantFrom(...Object.keys(damages)), fc.nat());
    const plan = fc.array(damage, { minLength: kept.length, maxLength: kept.length });
    const property = fc.asyncProperty(plan, async (steps) => {
      steps.forEach(([name, at], index) => {
        writeFileSync(kept[index]!, damages[name]!(readFileSync(kept[index]!, 'utf8'), at));
      });
      expect(await ask(app)).toBe('one');
    });
    await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
  });

  test('with a folder in the place of a file is refused, with the way out', async () => {
    const app = makeFolder(files);
    await ask(app);
    const [file] = filesIn(join(app, '.seamline/code/modules'));
    rmSync(file!);
    mkdirSync(file!);
    await expect(ask(app)).rejects.toThrow(
      /\.seamline {2}The cache cannot be written \(E\w+\)\.\n {2}Delete it/,
    );
  });

  test.each(['.seamline', '.seamline/units', '.seamline/code/modules'])(
    'is replaced by a temporary one where %s cannot be a folder',
    async (path) => {
      const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
      onTestFinished(() => warn.mockRestore());
      expect(await ask(makeFolder({ ...files, [path]: '' }))).toBe('one');
      expect(warn).toHaveBeenCalledWith(expect.stringContaining('The cache cannot be written'));
    },
  );

  test('that is read-only is passed over, and the edit is not missed', async () => {
    const cwd = makeFolder(files);
    await ask(cwd);
    writeFiles(cwd, segment('a', says('two')));
    const folders = ['', 'units', 'code', 'code/modules'].map((name) =>
      join(cwd, '.seamline', name),
    );
    chmodSync(cwd, 0o755);
    for (const folder of folders) chmodSync(folder, 0o555);
    // Nothing is read-only to root.
    const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};
    onTestFinished(() => folders.forEach((folder) => chmodSync(folder, 0o755)));
    const server = await serve(cwd, ['--transport', 'inline'], user);
    expect(await (await fetch(`${server.url}/rpc/b/relay`)).text()).toBe('two');
    await server.waitFor(/The cache cannot be written \(EACCES\)/);
    expect(await server.stop()).toBe(0);
  });

  test('that cannot be written, with no temporary folder either, is an error that says so', async () => {
    const cwd = makeFolder({ ...files, '.seamline': '' });
    const { code, stderr } = await build(cwd, { ...process.env, TMPDIR: join(cwd, 'none') });
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /^\.seamline {2}The cache cannot be written \(E\w+\)\.\n.*"cache".*\n+1 error/,
    );
  });
});
