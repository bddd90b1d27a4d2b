import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeFolder, writeFiles } from '../fixtures';
import { build, startService, statusOf } from './services';

const open = { access: 'public' };
const files = {
  'seamline.json': {
    replicas: { worker: 2 },
    retries: 0,
    healthChecks: ['./check'],
    telemetry: {
      port: '${OPS_PORT}',
      metrics: '${METRICS:-true}',
      logs: '${LOGS:-json}',
      logLevel: '${LEVEL:-info}',
    },
  },
  'check.ts': `import { existsSync } from 'node:fs';
export default { name: 'disk', isHealthy: async () => !existsSync('sick') };`,
  'segments/worker.json': {
    './work': { work: open, die: open, spin: open, odd: { ...open, as: 'a"b\\c' } },
  },
  'segments/work.ts': `import { existsSync } from 'node:fs';
import { Conflict } from 'seamline';
export async function work(clash: boolean) {
  console.debug('in detail');
  if (clash) throw new Conflict('No.');
}
export async function die() { process.exit(3); }
export async function spin() { console.log('spinning'); while (!existsSync('go')); }
export async function odd() {}`,
};

/** Reads the text format strictly: each sample follows its family's TYPE, and comes once. */
async function scrape(url: string) {
  const response = await fetch(`${url}/metrics`);
  expect(response.headers.get('content-type')).toContain('version=0.0.4');
  const samples = new Map<string, number>();
  const label = String.raw`\w+="(?:[^"\\\n]|\\["\\n])*"`;
  let family = '';
  for (const line of (await response.text()).split('\n').slice(0, -1)) {
    family = /^# TYPE (\w+) (counter|gauge|histogram)$/.exec(line)?.[1] ?? family;
    if (line.startsWith('#')) continue;
    const pattern = `^(${family}(?:_bucket|_sum|_count)?(?:\\{${label}(?:,${label})*\\})?) ([\\d.e+-]+)$`;
    const [, series, value] = new RegExp(pattern).exec(line) ?? [];
    expect(series !== undefined && !samples.has(series), line).toBe(true);
    samples.set(series!, Number(value));
  }
  return Object.fromEntries(samples);
}

test('metrics are summed over threads, outlive a crash, and do not wait for a blocked thread', async () => {
  const folder = makeFolder(files);
  await build(folder);
  const all = join(folder, 'dist/all');
  const service = await startService(all, { OPS_PORT: '0' });
  const ops = service.telemetry!;
  for (const clash of [false, false, false, false, true]) await service.rpc('work', { clash });
  expect((await service.rpc(encodeURIComponent('a"b\\c'))).status).toBe(200);

  const counted = {
    'seamline_requests_total{procedure="work",status="200"}': 4,
    'seamline_requests_total{procedure="work",status="409"}': 1,
    'seamline_tries_total{caller="gateway",procedure="work",outcome="ok"}': 4,
    'seamline_runs_total{segment="worker",procedure="work",outcome="ok"}': 4,
    'seamline_runs_total{segment="worker",procedure="work",outcome="error"}': 1,
    'seamline_run_duration_seconds_bucket{segment="worker",procedure="work",le="+Inf"}': 5,
    'seamline_run_duration_seconds_count{segment="worker",procedure="work"}': 5,
    'seamline_requests_total{procedure="a\\"b\\\\c",status="200"}': 1,
  };
  const isUp = (count: number) => ({ 'seamline_hosts_up{host="worker"}': count });
  await expect.poll(() => scrape(ops), { timeout: 9000 }).toMatchObject({ ...counted, ...isUp(2) });

  expect((await service.rpc('die')).status).toBe(502);
  await expect
    .poll(() => scrape(ops), { timeout: 9000 })
    .toMatchObject({
      ...counted,
      ...isUp(2),
      'seamline_host_starts_total{host="worker"}': 3,
      'seamline_tries_total{caller="gateway",procedure="die",outcome="disconnected"}': 1,
      'seamline_runs_active{host="worker"}': 0,
    });

  const spinning = service.rpc('spin');
  await service.waitFor(/spinning/);
  await expect
    .poll(() => scrape(ops), { timeout: 9000 })
    .toMatchObject({ ...isUp(1), 'seamline_calls_pending{host="gateway"}': 1 });
  writeFiles(all, { go: '', sick: '' });
  await spinning;
  const probes = [ops, service.url].flatMap((url) => [`${url}/health/ready`, `${url}/health/live`]);
  expect(await Promise.all(probes.map(statusOf))).toEqual([503, 200, 503, 200]);
  expect(service.seen.output).not.toContain('in detail');

  const quiet = await startService(all, {
    OPS_PORT: '0',
    METRICS: 'false',
    LOGS: 'text',
    LEVEL: 'debug',
  });
  expect(await statusOf(`${quiet.telemetry}/metrics`)).toBe(404);
  await quiet.rpc('work', { clash: false });
  await quiet.waitFor(/Z debug \[worker\] in detail \(trace \w{32}\)\n/);
});
