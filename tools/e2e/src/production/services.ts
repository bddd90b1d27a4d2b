import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'vitest';
import { makeFolder } from '../fixtures';
import { cli, run, spawnWatched } from '../processes';

type Env = Record<string, string>;

/** With nothing of this process's environment, so that a test sees only what it sets. */
export const bare = (env: Env = {}) => ({ PATH: process.env['PATH']!, ...env });

export function seamline(folder: string, args: string[], env: Env = {}) {
  return run(process.execPath, [cli, ...args], { cwd: folder, env: bare(env) });
}

export async function build(folder: string, args: string[] = [], env: Env = {}) {
  const result = await seamline(folder, ['build', ...args], env);
  expect(result.code, result.output).toBe(0);
  return result;
}

/** A copy of one service, in a folder with no sources and no node_modules around it. */
export function moveAway(service: string) {
  const folder = makeFolder({});
  cpSync(service, folder, { recursive: true });
  return folder;
}

/** The text of each file, by its path. */
export function readTree(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return new Map(files.map((file) => [relative(folder, file), readFileSync(file, 'utf8')]));
}

interface Entry {
  time: string;
  level: string;
  source: string;
  message: string;
  traceId?: string;
}

/** Runs Node in `folder` until the service is ready. */
export async function launch(folder: string, args: string[], env: Env = {}) {
  const service = spawnWatched(process.execPath, args, { cwd: folder, env: bare(env) });
  const [, url] = await service.waitFor(/Ready on ([^"\s]+)["\s]/);
  return {
    ...service,
    url: url!,
    telemetry: /Telemetry on ([^"\s]+)/.exec(service.seen.output)?.[1],
    entries: () =>
      service.seen.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line) as Entry),
    async rpc(fqn: string, args: object = {}, headers: Env = {}) {
      const response = await fetch(`${url}/rpc/${fqn}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(args),
      });
      return { status: response.status, text: await response.text() };
    },
  };
}

export function startService(folder: string, env: Env = {}, args: string[] = []) {
  return launch(folder, ['start.js', '--port', '0', ...args], env);
}

export async function statusOf(url: string) {
  const response = await fetch(url);
  await response.arrayBuffer();
  return response.status;
}

export const textOf = (folder: string) => [...readTree(folder).values()].join('\n');

export const dependenciesOf = (folder: string) =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).dependencies;
