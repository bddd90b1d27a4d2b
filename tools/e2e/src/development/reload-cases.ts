import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../fixtures';
import { counts, failed, relays, says, segment, serveFiles, source, underLoad } from './served';

const failures = (answers: string[]) => answers.filter((each) => !each.startsWith('200 '));

/** What a save does on every transport. */
export function reloadCases(transport: string) {
  const args = ['--transport', transport];

  test('a save swaps only its own hosts, and no request fails', async () => {
    const app = await serveFiles(
      {
        'seamline.json': { replicas: { a: 2 } },
        ...segment('a', says('v0')),
        ...segment('b', `${relays} ${counts}`),
      },
      args,
    );
    await app.get('b/count');
    const stop = underLoad(() => app.request('b/relay'));

    const [, reloaded] = await app.save({ [source('a')]: says('v1') });
    expect([reloaded, await app.get('b/relay')]).toEqual(['a', 'v1']);

    await app.after(() => {
      writeFileSync(join(app.folder, 'src/a/.main.ts.tmp'), says('renamed'));
      renameSync(join(app.folder, 'src/a/.main.ts.tmp'), join(app.folder, source('a')));
    }, /Reloaded a/);
    expect(await app.get('b/relay')).toBe('renamed');

    for (let save = 1; save <= 10; save++) {
      writeFiles(app.folder, { [source('a')]: says(`quick ${save}`) });
      await app.get('b/relay');
    }
    await expect.poll(() => app.get('b/relay'), { timeout: 30_000 }).toBe('quick 10');

    await app.after(
      () => writeFiles(app.folder, { 'seamline.json': { replicas: { a: 1 } } }),
      /Reloaded|Rebuilt/,
    );
    expect(failures(await stop())).toEqual([]);
    expect(await app.get('b/count')).toBe('2');
    expect(app.seen.stderr).toBe('');
  });

  test('a broken save shows its error, and the last good code keeps its state', async () => {
    const app = await serveFiles(segment('a', counts), args);
    await app.get('a/count');
    await app.save({ [source('a')]: `${counts}\nconst = ;` }, /main\.ts:2:7[^]*last good code/);
    await app.save(
      { [source('a')]: `${counts}\nthrow new Error('No database');` },
      /a failed to load: Error: No database\n.*main\.ts:2:7[^]*last good code/,
    );
    await app.save({ [source('a')]: `${counts}\nprocess.exit(4);` }, failed);
    await app.save({ 'segments/a.json': '{ "./a/main": ' }, /a\.json:1[^]*last good code/);
    await app.save(segment('a', counts), /No errors now/);
    expect(await app.get('a/count')).toBe('2');

    await app.save(
      { [source('a')]: `console.log('stuck'); await new Promise(() => {}); ${counts}` },
      /stuck/,
    );
    await app.save({ [source('a')]: `import './new/deep/file'; ${counts}` }, /cannot be found/);
    await app.save({ 'src/a/new/deep/file.ts': `console.log('found');` });
    await app.save({ 'src/a/new/deep/file.ts': `console.log('edited');` }, /edited[^]*Reloaded/);
    expect(await app.get('a/count')).toBe('1');
  });

  test('a call under way ends on the code that it began on, which is then torn down', async () => {
    const waits = (name: string) => `
      import { existsSync } from 'node:fs';
      import { ${name} } from '../b/main';
      setInterval(() => (globalThis.ticks ??= new Set()).add('${name}'), 1);
      export async function ticking() {
        globalThis.ticks = new Set();
        await new Promise((resolve) => setTimeout(resolve, 20));
        return [...globalThis.ticks].join();
      }
      export async function slow() {
        console.log('began');
        while (!existsSync('go')) await new Promise((resolve) => setTimeout(resolve, 5));
        return ${name}();
      }`;
    const version = (name: string) => ({
      ...segment('a', waits(name)),
      ...segment('b', `export async function ${name}() { return '${name}'; }`),
    });
    const app = await serveFiles(
      {
        'seamline.json': { tearDown: { a: './src/down' } },
        'src/down.ts': `console.log('torn down');`,
        ...version('before'),
      },
      args,
    );
    const slow = app.get('a/slow');
    await app.waitFor(/began/);
    await app.save(version('after'));
    expect(app.seen.output).not.toContain('torn down');

    await app.save({ go: '' }, /\[a\] torn down/);
    expect([await slow, await app.get('a/slow')]).toEqual(['before', 'after']);
    await expect.poll(() => app.get('a/ticking')).toBe('after');
  });

  test('a resource, and a class that another segment has revived, take effect', async () => {
    const thing = (label: string) =>
      `export class Thing { label() { return '${label}'; } } export async function make() { return new Thing(); }`;
    const app = await serveFiles(
      {
        'seamline.json': { resources: ['./src/pool'] },
        'src/pool.ts': `export const pool = { size: 1 };`,
        ...segment('a', thing('old')),
        ...segment(
          'b',
          `import { make } from '../a/main'; import { pool } from '../pool';
          export async function read() { return (await make()).label() + pool.size; }`,
        ),
        ...segment('c', counts),
      },
      args,
    );
    expect([await app.get('b/read'), await app.get('c/count')]).toEqual(['old1', '1']);
    await app.save({ [source('a')]: thing('new') });
    expect([await app.get('b/read'), await app.get('c/count')]).toEqual(['new1', '2']);
    await app.save({ 'src/pool.ts': `export const pool = { size: 2 };` });
    expect(await app.get('b/read')).toBe('new2');
  });
}
