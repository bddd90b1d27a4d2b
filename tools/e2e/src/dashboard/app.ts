import { symlinkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { segment, serveFiles } from '../development/served';
import { repository, type Files } from '../fixtures';
import { run } from '../processes';

/** `front` calls `back`, whose `echo` may be tried again and whose `take` has state. */
export const files: Files = {
  'seamline.json': { timeout: 3000, deadline: 20_000, trustKey: '${DESK_KEY}' },
  ...segment(
    'front',
    `import { echo, take, wait } from '../back/main';
    /** Greets someone by way of <b>back</b>. */
    export async function greet(name: string, times: number = 1) {
      console.log('greeting', name);
      return { id: crypto.randomUUID(), at: new Date(), text: (await echo(name)).repeat(times) };
    }
    export async function buy() { return take(); }
    export async function linger(ms: number) { return wait(ms); }
    export async function flood(calls: number) {
      // seamline-ignore call-in-loop
      for (let n = 0; n < calls; n++) await echo('');
      return calls;
    }`,
  ),
  'segments/back.json': {
    './back/main': {
      echo: { access: 'protected', idempotent: true },
      take: { access: 'protected' },
      wait: { access: 'protected', timeout: 15_000 },
      yearOf: { access: 'protected' },
    },
  },
  'src/back/main.ts': `import { Conflict } from 'seamline';
    let left = 1;
    export async function echo(text: string) { return text; }
    export async function take() { if (left-- < 1) throw new Conflict('Sold out.'); return 'yours'; }
    export async function wait(ms: number) {
      console.log('waiting');
      await new Promise((resolve) => setTimeout(resolve, ms));
    }
    export async function yearOf(date: Date) { return date.getUTCFullYear(); }`,
};

export const patience = { timeout: 30_000 };

/** The dashboard's API of a running app. */
export function apiAt(url: string) {
  async function api(path: string, body?: object) {
    const headers = { 'content-type': 'application/json' };
    const init = body && { method: 'POST', headers, body: JSON.stringify(body) };
    const response = await fetch(`${url}/_seamline/api/${path}`, init);
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    return response.json();
  }
  return {
    api,
    fault: (add: object) => api('faults', { add }),
    heal: () => api('faults', { heal: true }),
    /** The newest trace, once every host has reported the end of each of its calls. */
    async newest(calls: number) {
      const read = async () => api(`trace?id=${(await api('traces'))[0].id}`);
      const ended = ({ kind, state }: Record<string, string>) =>
        kind !== 'request' && state !== 'running';
      await expect
        .poll(async () => (await read()).spans.filter(ended), patience)
        .toHaveLength(calls);
      return read();
    },
  };
}

export async function serveDashboard(more: Files = {}, args: string[] = []) {
  const served = await serveFiles({ ...files, ...more }, args);
  return { ...served, ...apiAt(served.url) };
}

/** Runs test files under Vitest in `folder`, as a project that has installed Seamline would. */
export async function runVitest(folder: string, tests: Record<string, string>) {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(repository, join(folder, 'node_modules/seamline'), 'junction');
  const vitest = join(repository, 'node_modules/vitest');
  symlinkSync(vitest, join(folder, 'node_modules/vitest'), 'junction');
  for (const [name, text] of Object.entries(tests)) writeFileSync(join(folder, name), text);
  const args = [join(vitest, 'vitest.mjs'), 'run', '--maxWorkers=1', '--no-isolate'];
  return run(process.execPath, args, { cwd: folder });
}
