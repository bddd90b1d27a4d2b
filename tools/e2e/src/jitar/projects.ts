import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { makeFolder, repository, type Files } from '../fixtures';
import { cli, run, spawnWatched } from '../processes';

export type Runner = 'jitar' | 'seamline';

const installed = join(repository, 'node_modules');
const commands = { jitar: join(installed, 'jitar/dist/cli.js'), seamline: cli };

/** What a TypeScript project of Jitar's starts with: `source` names the output of `tsc`. */
export const skeleton: Files = {
  'package.json': { type: 'module', dependencies: { jitar: '^0.10.6' } },
  'jitar.json': { source: './dist', target: './dist', segments: './segments' },
  'tsconfig.json': {
    compilerOptions: {
      target: 'esnext',
      module: 'esnext',
      moduleResolution: 'bundler',
      rootDir: './src',
      outDir: './dist',
      removeComments: true,
      strict: true,
      types: [],
    },
    include: ['src'],
  },
};

/** Jitar's services listen on the port in their `url`, so it has to be known before they start. */
export async function freeUrls<Name extends string>(...names: Name[]) {
  const servers = names.map(() => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const urls = servers.map((each) => `http://127.0.0.1:${(each.address() as AddressInfo).port}`);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return Object.fromEntries(names.map((name, at) => [name, urls[at]])) as Record<Name, string>;
}

/** Runs one of the two command lines to its end. */
export function command(runner: Runner, folder: string, ...args: string[]) {
  return run(process.execPath, [commands[runner], ...args], { cwd: folder });
}

/** Makes a project, and builds it as its users would. Only Jitar gets `tsc` and its own package. */
export async function built(
  runner: Runner,
  files: Files,
  later?: (cleanUp: () => void) => void,
  afterTsc?: (folder: string) => void,
) {
  const folder = makeFolder(files, later);
  if (runner === 'jitar') {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(join(installed, 'jitar'), join(folder, 'node_modules/jitar'), 'junction');
    const tsc = [join(installed, 'typescript/bin/tsc'), '--noCheck'];
    expect(await run(process.execPath, tsc, { cwd: folder })).toMatchObject({ code: 0 });
    afterTsc?.(folder);
  }
  const { code, output } = await command(runner, folder, 'build');
  // Jitar exits with 0 whatever has happened.
  expect(output).not.toContain('FATAL');
  expect(code, output).toBe(0);
  return folder;
}

/** Jitar names no address when it listens, and would be open to the network. */
const onLoopback = `data:text/javascript,${encodeURIComponent(`
  import { Server } from 'node:net';
  const { listen } = Server.prototype;
  Server.prototype.listen = function (port, done) {
    this.once('listening', () => console.log('Ready on loopback'));
    return listen.call(this, Number(port), '127.0.0.1', done);
  };`)}`;

export function launch(
  runner: Runner,
  folder: string,
  service: string,
  env: Record<string, string>,
  ...flags: string[]
) {
  const first = runner === 'jitar' ? ['--import', onLoopback] : [];
  const args = [
    ...first,
    commands[runner],
    'start',
    `--service=services/${service}.json`,
    ...flags,
  ];
  return spawnWatched(process.execPath, args, { cwd: folder, env: { ...process.env, ...env } });
}

/** Starts `services/<service>.json`, and waits until it listens. */
export async function started(...args: Parameters<typeof launch>) {
  const service = launch(...args);
  await service.waitFor(/Ready on /);
  return service;
}

export interface Ask {
  path: string;
  body?: object;
  headers?: Record<string, string>;
}

/** The parts of a reply that the two must agree on. */
export async function ask(url: string, { path, body, headers }: Ask) {
  const response = await fetch(url + path, {
    redirect: 'manual',
    headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });
  const text = await response.text();
  const isCall = path.startsWith('/rpc/');
  return {
    status: response.status,
    text,
    kind: isCall ? response.headers.get('x-jitar-content-type') : undefined,
    location: response.headers.get('location'),
    stamp: response.headers.get('x-stamp'),
  };
}

/** Jitar's gateway tells nobody when a worker's first report has come. */
export function until(check: () => Promise<void>) {
  return vi.waitFor(check, { timeout: 30_000, interval: 25 });
}
