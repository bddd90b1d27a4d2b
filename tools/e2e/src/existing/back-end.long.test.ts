import { readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { makeFolder, repository, writeFiles } from '../fixtures';
import { run, spawnWatched } from '../processes';
import { pack, quickInstalls, shellEnv } from '../workspace';
import { backEnd } from './back-end';
import { jestApp } from './jest-app';

// One story, told in order: each test starts from the workspace as the last one left it.

const slow = { timeout: 600_000 };
const cleanUps: (() => void)[] = [];
const later = (cleanUp: () => void) => void cleanUps.push(cleanUp);
afterAll(() => cleanUps.forEach((cleanUp) => cleanUp()), slow.timeout);

const tools = makeFolder({ 'package.json': {} }, later);
const cwd = makeFolder(backEnd, later);
const env = shellEnv({
  ...quickInstalls,
  PATH: [join(tools, 'node_modules', '.bin'), process.env.PATH].join(delimiter),
  npm_config_frozen_lockfile: 'false',
});

const guide = readFileSync(join(repository, 'docs/existing-back-end.md'), 'utf8');
const blocksIn = (language: string) =>
  Array.from(
    guide.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g')),
    ([, text]) => text,
  );

async function succeed(command: string, folder = cwd) {
  const [program, ...args] = command.split(' ');
  const { code, output } = await run(program, args, { cwd: folder, env });
  expect(code, output).toBe(0);
  return output;
}

/** Starts the API with `command`, and gives the status and body of each of its answers. */
async function answersOf(command: string) {
  const [program, ...args] = command.split(' ');
  const server = spawnWatched(program, args, { cwd, env: { ...env, API_PORT: '0' } });
  // pino-pretty has written this line.
  const [, port] = await server.waitFor(/INFO \(\d+\): The API listens on port (\d+)\./);
  if (command.includes('serve')) await server.waitFor(/Ready on/);
  const requests: [string, object?][] = [
    ['/prices/shears'],
    ['/prices/anvil'],
    ['/orders', { sku: 'thread', quantity: 3 }],
    ['/orders', { sku: 'thread', quantity: 0 }],
    ['/orders', { sku: 'anvil', quantity: 1 }],
    ['/orders/1'],
    ['/orders/2'],
  ];
  const answers: [number, string][] = [];
  for (const [path, body] of requests) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    answers.push([response.status, await response.text()]);
  }
  process.kill(-server.child.pid!, 'SIGINT');
  await server.ended;
  return answers;
}

const answers = [
  [200, '{"price":"24.95"}'],
  [404, '{"unknown":"anvil"}'],
  [201, '{"id":1,"sku":"thread","total":"0.30"}'],
  [400, '{"invalid":["quantity"]}'],
  [404, '{"unknown":"anvil"}'],
  [200, '{"id":1,"sku":"thread","total":"0.30"}'],
  [404, 'Not Found'],
];

test('the back end works without Seamline', slow, async () => {
  await succeed('npm install pnpm@10', tools);
  await succeed('pnpm install');
  await succeed('pnpm exec nx run-many -t build');
  expect(await succeed('pnpm exec jest -i')).toMatch(/Tests: +5 passed, 5 total/);
  expect(await answersOf('node apps/api/dist/main.js')).toEqual(answers);
});

test("the guide's commands cut it into three segments, and edit no source", slow, async () => {
  writeFiles(cwd, { 'seamline.tgz': readFileSync(pack(later)) });
  const commands = blocksIn('sh').slice(0, 2).join('').trim().split('\n');
  let printed = '';
  for (const command of commands) {
    printed += await succeed(command.replace('-D seamline', '-D seamline@file:seamline.tgz'));
  }
  expect(printed).toMatch(
    /These imports become calls:\n( {2}.*\n)* {2}packages.orders.src.*: quote\n/,
  );

  const sources = Object.entries(backEnd).filter(([path]) =>
    /^(apps|packages)\/.*\.ts$/.test(path),
  );
  expect(sources.map(([path]) => [path, readFileSync(join(cwd, path), 'utf8')])).toEqual(sources);
  expect(readdirSync(join(cwd, 'segments')).filter((name) => name.endsWith('.json'))).toEqual([
    'api.json',
    'orders.json',
    'pricing.json',
  ]);
});

test.for(['threads', 'http'])('the API gives the same answers on %s', slow, async (transport) => {
  const command = `pnpm exec nx serve app --port 0 --transport ${transport}`;
  expect(await answersOf(command)).toEqual(answers);
});

test('and built, where it has only the packages that the build lists', slow, async () => {
  const out = join(makeFolder({}), 'out');
  const built = await run('pnpm', ['exec', 'seamline', 'build', 'apps/app', '--out', out], {
    cwd,
    env,
  });
  expect(built.code, built.output).toBe(0);
  expect(built.output).toMatch(/npm install --prefix .*all"?\n {2}node /);
  await succeed('npm install', join(out, 'all'));
  symlinkSync(join(out, 'all'), join(cwd, 'service'), 'junction');
  onTestFinished(() => rmSync(join(cwd, 'service')));
  expect(await answersOf('node service/start.js --host 127.0.0.1 --port 0')).toEqual(answers);
});

test('the old tests pass, and new ones partition segments', slow, async () => {
  writeFiles(cwd, { 'apps/api/src/partition.spec.ts': blocksIn('ts').at(-1)! });
  // A scaffolded segment comes with two tests.
  await succeed('pnpm exec nx g segment reviews');
  expect(await succeed('pnpm exec jest -i')).toMatch(/Tests: +8 passed, 8 total/);
});

test("values, errors and explore fit Jest's realm, with both transforms", slow, async () => {
  const folder = join(cwd, 'packages/orders/lab');
  writeFiles(folder, jestApp);
  const jest = join(cwd, 'node_modules/jest/bin/jest.js');
  // Started without pnpm, and so without the NODE_PATH that it sets.
  const { output } = await run(process.execPath, [jest, '-i'], { cwd: folder, env });
  expect(output).toMatch(/Tests: +22 passed, 22 total/);
});
