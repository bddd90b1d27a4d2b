import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeFolder, repository, writeFiles, type Files } from '../fixtures';
import { run } from '../processes';
import { app } from './app';
import {
  bare,
  build,
  dependenciesOf,
  moveAway,
  readTree,
  seamline,
  startService,
  textOf,
} from './services';

const hello = (code: string, more: Files = {}): Files => ({
  'segments/hello.json': { './hello': { hello: { access: 'public' } } },
  'segments/hello.ts': code,
  ...more,
});
const plain = `export async function hello() { return 'hi'; }`;

describe('what a build holds', () => {
  test('the same app gives the same bytes, wherever it is', async () => {
    const [here, there] = [makeFolder(app), makeFolder(app)];
    await Promise.all([build(here), build(there)]);
    expect(textOf(join(here, 'dist')) === textOf(join(there, 'dist'))).toBe(true);
  });

  test('a class that only a type names is revived, from outside and when it is passed on', async () => {
    const folder = makeFolder({
      'segments/front.json': { './front': { take: { access: 'public' } } },
      'segments/front.ts': `import { show } from './back'; import type { make } from './coin';
export async function take(coin: ReturnType<typeof make>) { return show(coin); }`,
      'segments/coin.ts': `export class Coin { constructor(public cents: number) {} show() { return this.cents + 'c'; } }
export const make = () => new Coin(0);`,
      'segments/back.json': { './back': { show: { access: 'protected' } } },
      'segments/back.ts': `export async function show(thing: { show(): string }) { return thing.show(); }`,
    });
    await build(folder);
    expect(textOf(join(folder, 'dist/hosts/back/code'))).toContain('class Coin');
    const service = await startService(moveAway(join(folder, 'dist/all')));
    expect((await service.rpc('take', { coin: { cents: 5 } })).text).toBe('5c');
  });

  test("Seamline's client comes along, and gRPC takes its port at the start", async () => {
    const folder = makeFolder(
      hello(
        `import { connect } from 'seamline/client';
export async function hello(): Promise<string> { return typeof connect; }`,
        {
          'seamline.json': { protocols: { grpc: { port: '${GRPC_PORT}' } } },
        },
      ),
    );
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(repository, join(folder, 'node_modules/seamline'));
    await build(folder);
    const away = moveAway(join(folder, 'dist/all'));
    expect(dependenciesOf(join(folder, 'dist/hosts/hello'))).toEqual({});
    for (const name of Object.keys(dependenciesOf(away))) {
      mkdirSync(dirname(join(away, 'node_modules', name)), { recursive: true });
      symlinkSync(join(repository, 'node_modules', name), join(away, 'node_modules', name));
    }
    const service = await startService(away, { GRPC_PORT: '0' });
    expect((await service.rpc('hello')).text).toBe('function');
    expect(service.seen.stdout).toMatch(/gRPC on \S+:\d+/);
  });

  test('a secret that is written out stays behind, and the service reads a variable for it', async () => {
    const settings = {
      trustKey: 'written-trust',
      clusterKey: '${PEER_KEY:-written-default}',
      nats: { url: 'nats://me:written-password@broker', password: '${BROKER_PASSWORD}' },
    };
    const folder = makeFolder(hello(plain, { 'seamline.json': settings }));
    const { stderr } = await build(folder);

    expect(stderr).toMatch(
      /seamline.json:2:15 {2}warning: "trustKey" holds a secret.*\$\{TRUST_KEY\}/,
    );
    expect(textOf(join(folder, 'dist')).match(/written-(trust|default|password)/)).toBeNull();
    expect(JSON.parse(readFileSync(join(folder, 'dist/all/seamline.json'), 'utf8'))).toMatchObject({
      trustKey: '${TRUST_KEY}',
      clusterKey: '${PEER_KEY}',
      nats: { url: '${NATS_URL}', password: '${BROKER_PASSWORD}' },
    });
    // In one process nothing dials, so the network's variables need not be set.
    const service = await startService(join(folder, 'dist/all'));
    expect((await service.rpc('hello')).text).toBe('hi');
  });

  test('two versions of a package both stay, and a service without them says what to install', async () => {
    const version = (number: string) => ({ name: 'tiny', version: number });
    const folder = makeFolder(
      hello(
        `import tiny from 'tiny'; import { old } from './old/old';
         export async function hello() { return tiny + old; }`,
        {
          'segments/old/old.ts': `export { default as old } from 'tiny';`,
          'segments/old/node_modules/tiny/package.json': version('1.0.0'),
          'segments/old/node_modules/tiny/index.js': `module.exports = 'one';`,
          'node_modules/tiny/package.json': version('2.0.0'),
          'node_modules/tiny/index.js': `module.exports = 'two';`,
        },
      ),
    );
    await build(folder);
    const away = moveAway(join(folder, 'dist/all'));
    expect(dependenciesOf(away)).toEqual({ tiny: '2.0.0', 'tiny-1-0-0': 'npm:tiny@1.0.0' });

    writeFiles(away, { 'node_modules/tiny/package.json': version('3.0.0') });
    const refused = await run(process.execPath, ['start.js'], { cwd: away, env: bare() });
    expect(refused.code).toBe(1);
    expect(refused.stderr).toBe(
      `This service cannot start: tiny is at 3.0.0, not 2.0.0; tiny-1-0-0 is not installed. Run "npm install" in ${away}.\n`,
    );

    writeFiles(away, {
      'node_modules/tiny/package.json': version('2.0.0'),
      'node_modules/tiny/index.js': `module.exports = 'two';`,
      'node_modules/tiny-1-0-0/package.json': version('1.0.0'),
      'node_modules/tiny-1-0-0/index.js': `module.exports = 'one';`,
    });
    expect((await (await startService(away)).rpc('hello')).text).toBe('twoone');
  });

  test('a computed path is warned of, until "build.files" lists what it reads', async () => {
    const folder = makeFolder(
      hello(
        `import { readFileSync } from 'node:fs';
export async function hello(name: string) {
  return readFileSync(new URL(\`../mail/\${name}.txt\`, import.meta.url), 'utf8');
}`,
        { 'mail/welcome.txt': 'welcome', 'mail/.env': 'A=1' },
      ),
    );
    expect((await build(folder)).stderr).toMatch(
      /^segments\/hello.ts:3:54 {2}warning: .*import.meta.url/,
    );

    writeFiles(folder, { 'seamline.json': { build: { files: ['./mail'] } } });
    expect((await build(folder)).stderr).toBe('');
    const away = moveAway(join(folder, 'dist/all'));
    expect(readdirSync(join(away, 'source/mail'))).toEqual(['welcome.txt']);
    const service = await startService(away);
    expect((await service.rpc('hello', { name: 'welcome' })).text).toBe('welcome');
  });
});

describe('the output folder', () => {
  test('one that holds something else is left alone', async () => {
    const folder = makeFolder(hello(plain, { 'dist/site.html': 'mine' }));
    for (const out of [[], ['--out', '.'], ['--out', 'dist/site.html']]) {
      const { code, stderr } = await seamline(folder, ['build', ...out]);
      expect([code, stderr]).toEqual([1, expect.stringContaining('another folder with --out')]);
    }
    expect([...readTree(join(folder, 'dist'))]).toEqual([['site.html', 'mine']]);
  });

  test("a build replaces the last one's files and no others, and one that fails replaces nothing", async () => {
    const other = { 'segments/other.json': { './hello': {} } };
    const folder = makeFolder(hello(plain, other));
    await build(folder, ['--out', 'out']);
    writeFiles(folder, { 'out/production.env': 'A=1', 'seamline.json': { only: 'hello' } });

    const { stdout } = await build(folder, ['--out', 'out', '--json']);
    const folders = JSON.parse(stdout).services.map((each: { folder: string }) => each.folder);
    expect(folders).toEqual(['all', 'gateway', 'hosts/hello']);
    expect(existsSync(join(folder, 'out/hosts/other'))).toBe(false);
    const before = readTree(join(folder, 'out'));
    expect(before.get('production.env')).toBe('A=1');

    writeFiles(folder, { 'seamline.json': { build: { files: 'gone', packages: 'absent' } } });
    const failed = await seamline(folder, ['build', '--out', 'out']);
    expect(failed.code).toBe(1);
    expect(failed.stderr).toMatch(/gone does not exist[^]*"absent" is not installed[^]*2 errors/);
    expect([...readTree(join(folder, 'out')).keys()]).toEqual([...before.keys()]);

    writeFiles(folder, { 'out/seamline-build.json': { format: 99 } });
    expect((await seamline(folder, ['start', 'out'])).stderr).toContain('another version');
  });

  test('a wrong setting stops the build, though a variable that is not set yet does not', async () => {
    const settings = { timeout: '${LATER}', retries: 'many', source: '${NOW}' };
    const folder = makeFolder(hello(plain, { 'seamline.json': settings, '.env': 'NOW=segments' }));
    const { code, stderr } = await seamline(folder, ['build']);
    expect(code).toBe(1);
    expect(stderr).toMatch(/"retries" must be[^]*needs the environment variable NOW[^]*2 errors/);
    expect(stderr).not.toContain('.env');
  });
});

test('the services are addressed by https if they have a certificate, and get their drain delay', async () => {
  const folder = makeFolder({
    'seamline.json': { tls: { certFile: '${CERT}', keyFile: '${KEY}' }, drainDelay: 29_500 },
    'segments/a.json': { './a': { f: { access: 'public' } } },
    'src/a.ts': 'export async function f() {}',
  });
  await build(folder);
  const read = (file: string) => readFileSync(join(folder, 'dist', file), 'utf8');

  expect(read('gateway/seamline.json')).toContain('${SEAMLINE_A_URL:-https://127.0.0.1:3001}');
  expect(read('compose.yaml')).toContain('SEAMLINE_A_URL: "https://a:3000"');
  expect(read('compose.yaml')).toContain('stop_grace_period: "75s"');
});
