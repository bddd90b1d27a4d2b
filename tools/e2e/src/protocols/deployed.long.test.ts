import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { chromium } from 'playwright-core';
import { connect } from 'seamline/client';
import { lambda, start } from 'seamline/node';
import { expect, onTestFinished, test } from 'vitest';
import { makeFolder, repository, startApp, writeFiles } from '../fixtures';
import { cli, run, serve } from '../processes';
import { grpcClient, openRelay } from './sockets';

const sums = (parameters) => `export async function add(${parameters}) { return a + b; }`;
const files = (grpc?) => ({
  'seamline.json': { protocols: { grpc } },
  'segments/sums.json': { './sums': { add: { access: 'public' } } },
  'segments/sums.ts': sums('a: number, b: number'),
});
const calculator = `
  syntax = "proto3";
  service Calculator { rpc Add (Operands) returns (Result); }
  message Operands { double a = 1; double b = 2; }
  message Result { double result = 1; }`;

test('under serve, a save changes the .proto, and a client of the old one goes on', async () => {
  const folder = makeFolder(files({ port: 0 }));
  const server = await serve(folder);
  const [url] = await server.waitFor(/grpc:\/\/\S+/);
  const file = join(folder, 'seamline.proto');
  const old = grpcClient(url, file, 'Procedures');
  using client = connect(server.url.replace('http', 'ws'));
  expect(await client.add({ a: 1, b: 2 })).toBe(3);

  writeFiles(folder, {
    'segments/sums.json': { './sums': { add: { access: 'public' }, one: { access: 'public' } } },
    'segments/sums.ts': `${sums('unit = "", b: number, a: number')} export async function one() { return 1; }`,
  });
  await expect.poll(() => readFileSync(file, 'utf8'), { timeout: 50_000 }).toContain('rpc one(');

  expect(readFileSync(file, 'utf8')).toMatch(
    /double a = 1;\s+optional double b = 2;\s+optional string unit = 3;/,
  );
  expect((await old.call('add', { a: 1, b: 2 })).reply.add).toBe(3);
  expect((await grpcClient(url, file, 'Procedures').call('one', {})).reply.one).toBe(1);
  expect(await client.one()).toBe(1);
});

test.each([
  ['a generated', {}, 'seamline.proto', 'Procedures', 'add'],
  ['its own', { proto: 'calculator.proto' }, 'calculator.proto', 'Calculator', 'result'],
])(
  'a finished build serves Lambda, and gRPC with %s .proto',
  async (_, given, proto, service, field) => {
    const folder = makeFolder({ ...files({ port: 0, ...given }), 'calculator.proto': calculator });
    const out = join(makeFolder({}), 'dist');
    expect(await run(process.execPath, [cli, 'build', folder, '--out', out])).toMatchObject({
      code: 0,
    });
    const kept = makeFolder({ [proto]: readFileSync(join(folder, proto)) });
    rmSync(folder, { recursive: true });

    const handler = lambda({ app: out });
    onTestFinished(handler.close);
    expect((await handler({ a: 1, b: 2, _: { procedureName: 'add' } })).add).toBe(3);
    expect((await handler({ a: '1', b: 2, _: { procedureName: 'add' } })).code).toBe('BAD_REQUEST');

    await using app = await start({ app: out, port: 0 });
    const { call } = grpcClient(app.urls.grpc, join(kept, proto), service);
    expect((await call('add', { a: 1, b: 2 })).reply[field]).toBe(3);
    await expect(start({ app: join(out, 'gateway') })).rejects.toThrow('only a part of the app');
  },
);

test('https and wss work behind a proxy that ends TLS', async () => {
  const app = await startApp(files(), { port: 0 });
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(app.folder, name));
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], {
    stdio: 'ignore',
  });
  const secrets = { key: readFileSync(key), cert: readFileSync(cert) };
  const { url } = await openRelay(app.url, (accept) => createTlsServer(secrets, accept));
  const urls = ['https', 'wss'].map((scheme) => url.replace('http', scheme));

  const script = `
    import { connect } from 'seamline/client';
    for (const url of ${JSON.stringify(urls)}) console.log(await connect(url).add({ a: 1, b: 2 }));`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: cert, NO_COLOR: '1' };
  const trusting = await run(process.execPath, ['--input-type=module', '-e', script], {
    cwd: repository,
    env,
  });
  expect(trusting).toMatchObject({ code: 0, stdout: '3\n3\n' });
  for (const each of urls) {
    await expect(connect(each).add()).rejects.toMatchObject({
      name: 'Unreachable',
      mayHaveRun: false,
    });
  }
});

const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], {
  encoding: 'utf8',
}).stdout.trim();

test.runIf(executablePath || process.env.CI)(
  'a page in Chromium calls over HTTP and a WebSocket',
  async () => {
    const app = await startApp(files(), { port: 0 });
    const server = createServer((request, response) =>
      app.handler(request, response, () => {
        if (!request.url.endsWith('.js')) return response.end('<!doctype html>');
        response.setHeader('content-type', 'text/javascript');
        response.end(readFileSync(join(repository, 'dist', request.url)));
      }),
    );
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const origin = `http://127.0.0.1:${server.address().port}`;
    const allowing = await startApp(
      {
        ...files(),
        'seamline.json': { middleware: ['./cors'] },
        'cors.ts': `import { CorsMiddleware } from 'seamline'; export default new CorsMiddleware('${origin}');`,
      },
      { port: 0 },
    );
    const browser = await chromium.launch({ executablePath });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(origin);

    const urls = [
      '/',
      allowing.url,
      allowing.url.replace('http', 'ws'),
      app.url.replace('http', 'ws'),
    ];
    const seen = await page.evaluate(`(async () => {
    const { connectSafe } = await import('/client-browser.js');
    const replies = ${JSON.stringify(urls)}.map((url) => connectSafe(url).add({ a: 1, b: 2 }));
    return (await Promise.all(replies)).map((reply) => reply.add ?? reply.code);
  })()`);
    expect(seen).toEqual([3, 3, 3, 'UNREACHABLE']);
  },
);

test('a declaration types both clients', async () => {
  const folder = makeFolder({
    'package.json': { type: 'module' },
    'tsconfig.json': {
      compilerOptions: {
        strict: true,
        noEmit: true,
        module: 'nodenext',
        target: 'esnext',
        types: [],
      },
    },
    'node_modules/.keep': '',
    'use.ts': `
      import { connect, connectSafe } from 'seamline/client';
      interface Api { add(args: { a: number; b: number }): Promise<number> }
      const sum: number = await connect<Api>('ws://x').add({ a: 1, b: 2 });
      // @ts-expect-error
      connect<Api>('ws://x').add({ a: '1', b: 2 });
      // @ts-expect-error
      connect<Api>('ws://x').subtract();
      const reply = await connectSafe<Api>('ws://x').add({ a: 1, b: 2 });
      const shown: number | Error = reply.success ? reply.add : reply.error;
      // @ts-expect-error
      reply.add;
      await connect('ws://x').anything({ at: 1 });
      await connectSafe('ws://x').anything();`,
  });
  symlinkSync(repository, join(folder, 'node_modules/seamline'));
  const tsc = join(repository, 'node_modules/typescript/bin/tsc');
  expect(await run(process.execPath, [tsc, '-p', folder])).toMatchObject({ code: 0, output: '' });
});
