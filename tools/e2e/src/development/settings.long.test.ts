import { once } from 'node:events';
import { readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { repository } from '../fixtures';
import { counts, failed, relays, says, segment, serveFiles, source, underLoad } from './served';

test('manifests that are added, changed and removed take effect', async () => {
  const app = await serveFiles({ ...segment('a', says('a')), ...segment('keeps', counts) });
  await app.get('keeps/count');
  await app.save(segment('b', relays), /Reloaded b/);
  expect(await app.get('b/relay')).toBe('a');

  await app.save({ 'segments/a.json': { './a/main': { say: { access: 'protected' } } } }, /Re/);
  expect([(await app.request('a/say')).status, await app.get('b/relay')]).toEqual([401, 'a']);

  await app.after(() => rmSync(join(app.folder, 'segments/b.json')), /Stopped b/);
  expect((await app.request('b/relay')).status).toBe(404);
  expect(await app.get('keeps/count')).toBe('2');
});

test('a library outside the app, and the tsconfig that names it, take effect', async () => {
  const paths = (to: string) => ({ compilerOptions: { paths: { '@lib': [`./libs/${to}.ts`] } } });
  const app = await serveFiles(
    {
      'tsconfig.shared.json': paths('one/index'),
      'libs/one/index.ts': `export const word = 'one';`,
      'libs/two/index.ts': `export const word = 'two';`,
      'app/tsconfig.json': { extends: '../tsconfig.shared.json' },
      'app/segments/a.json': { './a': { say: { access: 'public' } } },
      'app/src/a.ts': `import { word } from '@lib'; export async function say() { return word; }`,
    },
    [],
    'app',
  );
  await app.save({ 'libs/one/index.ts': `export const word = 'edited';` });
  expect(await app.get('say')).toBe('edited');
  await app.save({ 'tsconfig.shared.json': paths('two/index') });
  expect(await app.get('say')).toBe('two');

  // As a switch of branches does.
  await app.after(() => rmSync(join(app.folder, 'libs'), { recursive: true }), failed);
  await app.save({ 'libs/two/index.ts': `export const word = 'back';` });
  await app.save({ 'libs/two/index.ts': `export const word = 'watched';` });
  expect(await app.get('say')).toBe('watched');
});

test('.env and seamline.json take effect, with the port open throughout', async () => {
  const reads = `export async function env() { return [process.env.ONE, process.env.TWO].join(); }`;
  const app = await serveFiles({
    '.env': 'ONE=1\nTWO=2',
    ...segment('a', `${reads} ${counts}`),
    ...segment('b', says('b')),
  });
  expect(await app.get('a/env')).toBe('1,2');
  const stop = underLoad(() => app.request('b/say'));

  await app.save({ '.env': 'ONE=changed' });
  expect(await app.get('a/env')).toBe('changed,');

  await app.get('a/count');
  const [, reloaded] = await app.save({ 'seamline.json': { trustKey: '${ONE}' } });
  expect([reloaded, await app.get('a/count')]).toEqual(['gateway', '2']);

  await app.save({ 'seamline.json': { groups: { both: ['a', 'b'] } } }, /Reloaded.* both/);
  await app.save({ 'seamline.json': { transport: 'inline' } }, /in this thread[^]*Ready/);
  await app.save({ 'seamline.json': { transprot: 'threads' } }, /Did you mean "transport"/);
  await app.save({ 'seamline.json': {}, [source('b')]: `${says('b')} throw 1;` }, failed);
  expect(await stop()).toEqual(['200 b']);
});

test('an app that cannot start anew, even as it was, answers 503 until a save mends it', async () => {
  const code = `import { existsSync } from 'node:fs'; if (existsSync('down')) throw new Error('No database'); ${says('up')}`;
  const app = await serveFiles(segment('a', code), ['--transport', 'inline']);
  await app.save({ down: '', 'seamline.json': { limits: { hops: 5 } } }, /cannot start either/);
  expect((await app.request('a/say')).status).toBe(503);
  rmSync(join(app.folder, 'down'));
  await app.save({ [source('a')]: code }, /Ready/);
  expect(await app.get('a/say')).toBe('up');
});

test('new middleware takes effect, and a request that is half sent keeps the old', async () => {
  const tags = (tag: string) =>
    `export default { async handle(request, next) { const r = await next(); r.result += ' ${tag}'; return r; } };`;
  const app = await serveFiles({
    'seamline.json': { middleware: './src/tag' },
    'src/tag.ts': tags('old'),
    ...segment('a', counts),
  });
  const headers = { 'content-type': 'application/json', expect: '100-continue' };
  const half = request(`${app.url}/rpc/a/count`, { method: 'POST', headers });
  const answer = new Promise((resolve) => half.on('response', (each) => resolve(text(each))));
  await new Promise((resolve) => half.on('continue', resolve).flushHeaders());

  const [, reloaded] = await app.save({ 'src/tag.ts': tags('new') });
  expect([reloaded, await app.get('a/count')]).toEqual(['gateway', '1 new']);
  await app.save({ 'src/tag.ts': 'export default {};' }, /has no handle\(\)[^]*last good/);
  half.end('{}');
  expect([await answer, await app.get('a/count')]).toEqual(['2 old', '3 new']);
});

test('mocks that are added, changed and removed take effect', async () => {
  const real = createServer((_, response) => response.end('real')).listen(0, '127.0.0.1');
  onTestFinished(() => void real.close().closeAllConnections());
  await once(real, 'listening');
  const url = `http://127.0.0.1:${(real.address() as AddressInfo).port}/`;
  const mocks = (answer: string) =>
    `import { http } from 'msw'; export default [http.get('${url}', () => new Response('${answer}'))];`;
  const app = await serveFiles(
    segment(
      'a',
      `export async function ask() { return (await fetch('${url}')).text(); } ${counts}`,
    ),
  );
  symlinkSync(join(repository, 'node_modules'), join(app.folder, 'node_modules'), 'junction');

  await app.save({ 'mocks.ts': mocks('one'), 'seamline.json': { mocks: './mocks' } });
  expect([await app.get('a/ask'), await app.get('a/count')]).toEqual(['one', '1']);
  await app.save({ 'mocks.ts': mocks('two') }, /Reloaded gateway in/);
  expect([await app.get('a/ask'), await app.get('a/count')]).toEqual(['two', '2']);
  await app.save({ 'mocks.ts': `${mocks('three')} throw new Error('Broken');` }, failed);
  expect(await app.get('a/ask')).toBe('two');
  await app.save({ 'seamline.json': {} });
  expect(await app.get('a/ask')).toBe('real');
});

test('a segment that holds a port of its own can be reloaded', async () => {
  const listens = (word: string) => `
    import { once } from 'node:events';
    import { existsSync, readFileSync, writeFileSync } from 'node:fs';
    import { createServer } from 'node:net';
    const server = createServer().listen(existsSync('port') ? +readFileSync('port') : 0, '127.0.0.1');
    await once(server, 'listening');
    writeFileSync('port', String(server.address().port));
    ${says(word)}`;
  const app = await serveFiles({ ...segment('a', listens('old')), ...segment('b', counts) });
  await app.get('b/count');
  await app.save({ [source('a')]: listens('new') });
  expect([await app.get('a/say'), await app.get('b/count')]).toEqual(['new', '2']);
  await app.save({ [source('a')]: `${listens('bad')} throw new Error('Late');` }, failed);
  expect(await app.get('a/say')).toBe('new');
});

test('a deleted cache comes back, even while the sources are broken', async () => {
  const app = await serveFiles({
    ...segment(
      'a',
      `export class Thing { size = 3; } export async function make() { return new Thing(); }
      export async function die() { process.exit(1); }`,
    ),
  });
  await app.save({ [source('a')]: 'const = ;' }, failed);
  const cache = join(app.folder, '.seamline');
  await app.after(() => renameSync(cache, join(app.folder, 'bin')), /cache was deleted/);
  await app.after(() => {
    const modules = join(cache, 'code/modules');
    for (const name of readdirSync(modules)) rmSync(join(modules, name), { force: true });
  }, /cache was deleted/);
  expect(await app.get('a/make')).toBe('{"size":3}');
  await app.get('a/die');
  expect(await app.get('a/make')).toBe('{"size":3}');
});
