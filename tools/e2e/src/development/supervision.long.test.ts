import { describe, expect, test } from 'vitest';
import { buildErrors, writeFiles } from '../fixtures';
import { counts, says, segment, serveFiles, source, underLoad } from './served';
import { supervisionCases } from './supervision-cases';

describe('on threads', () => supervisionCases('threads'));

test('a segment that cannot come back waits longer each time, and a save ends the wait', async () => {
  const code = `import { existsSync } from 'node:fs';
    if (existsSync('down')) throw new Error('No database');
    export async function die() { process.exit(1); }`;
  const app = await serveFiles(segment('a', code));
  writeFiles(app.folder, { down: '' });
  await app.get('a/die');
  await app.waitFor(/restarts now[^]*No database[^]*in 100 ms[^]*in 200 ms[^]*in 400 ms/);
  await app.save(segment('a', says('mended')));
  expect(await app.get('a/say')).toBe('mended');
});

test('a segment that passes its heap limit restarts', async () => {
  const leaks = `export async function leak() { const all = []; for (;;) all.push(new Array(1e5).fill(0.5)); }`;
  const app = await serveFiles({
    'seamline.json': { heapLimit: { a: 32 } },
    ...segment('a', `${leaks} ${counts}`),
  });
  expect((await app.request('a/leak')).status).toBe(502);
  await app.waitFor(/a passed its heap limit of 32 MiB/);
  expect(await app.get('a/count')).toBe('1');
});

test('a heap limit for no host is refused', async () => {
  const errors = await buildErrors({
    'seamline.json': { groups: { both: ['a', 'b'] }, heapLimit: { a: 64, boht: 64, both: 1 } },
    ...segment('a', counts),
    ...segment('b', counts),
  });
  expect(errors).toContain('a shares its heap with the group "both"');
  expect(errors).toContain('Did you mean "both"?');
  expect(errors).toContain('"heapLimit.both" must be a whole number from 16');
});

test('a blocked thread is reported, and holds up no save', async () => {
  const app = await serveFiles({
    'seamline.json': { blockedAfter: 200 },
    ...segment(
      'a',
      `import { existsSync } from 'node:fs';
      export async function say() {
        while (!existsSync('go')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
        return 'late';
      }`,
    ),
    ...segment('b', says('old')),
  });
  const blocked = app.get('a/say');
  await app.waitFor(/\[a\] a has blocked its thread for \d+ ms/);
  await app.save({ [source('b')]: `export class Fresh {} ${says('new')}` }, /Reloaded b in/);
  await app.save({ [source('a')]: says('mended') }, /Reloaded a in/);
  expect([await app.get('a/say'), await app.get('b/say')]).toEqual(['mended', 'new']);
  writeFiles(app.folder, { go: '' });
  expect(await blocked).toBe('late');
});

test.each(['SIGINT', 'SIGTERM'] as const)(
  '%s under load lets calls finish, tears down, and frees the port',
  async (signal) => {
    const app = await serveFiles({
      'seamline.json': { tearDown: { a: './src/down' } },
      'src/down.ts': `console.log('torn down');`,
      ...segment(
        'a',
        `${says('hi')} export async function slow() { console.log('began'); await new Promise((r) => setTimeout(r, 300)); return 'done'; }`,
      ),
    });
    const stop = underLoad(() => app.request('a/say'));
    const slow = app.get('a/slow');
    await app.waitFor(/began/);
    expect([await app.stop(signal), await slow]).toEqual([0, 'done']);
    expect((await stop()).filter((each) => !each.startsWith('failed'))).toEqual(['200 hi']);
    expect(app.seen.stdout).toContain('[a] torn down');
    await expect(app.request('a/say')).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
  },
);

test('an error that middleware leaves uncaught is shown, and serve goes on', async () => {
  const app = await serveFiles({
    'seamline.json': { middleware: './src/careless' },
    'src/careless.ts': `export default { handle(request, next) { Promise.reject(new Error('Stray')); return next(); } };`,
    ...segment('a', counts),
  });
  await app.get('a/count');
  await app.waitFor(/\[gateway\] Nothing caught this error.*Stray/);
  expect(await app.get('a/count')).toBe('2');
});
