import { expect, test } from 'vitest';
import { serve } from '../processes';
import { features, generated, rewriteAliases, segments } from './generated';
import { ask, built, freeUrls, started, until, type Runner } from './projects';

/** Each feature once through all six segments, and once to a depth at which it fails. */
const requests = [...Array(features).keys()].flatMap((n) =>
  [9, (n % 6) - 1].map((value) => ({ path: `/rpc/domain/accounts/feature${n}`, body: { value } })),
);

async function answers(url: string) {
  const found = [];
  for (const request of requests) found.push(await ask(url, request));
  return found;
}

async function whole(runner: Runner, folder: string) {
  const { url } = await freeUrls('url');
  const service = await started(runner, folder, 'standalone', { URL: url });
  return answers(url).finally(() => service.stop('SIGKILL'));
}

async function split(runner: Runner, folder: string) {
  const urls = await freeUrls('gateway', ...segments);
  const GATEWAY = urls['gateway']!;
  const run = (name: string) => started(runner, folder, name, { URL: urls[name]!, GATEWAY });
  const services = [await run('gateway'), ...(await Promise.all(segments.map(run)))];
  await until(async () => expect((await ask(GATEWAY, requests[0]!)).status).toBe(200));
  return answers(GATEWAY).finally(() => Promise.all(services.map((each) => each.stop('SIGKILL'))));
}

test('an app of 800 modules in six segments answers as under Jitar', async () => {
  const files = generated();
  expect(Object.keys(files).filter((path) => path.endsWith('.ts'))).toHaveLength(800);
  const theirs = await built('jitar', files, undefined, rewriteAliases);
  const ours = await built('seamline', files);

  const expected = await whole('jitar', theirs);
  expect(expected.slice(0, 2)).toMatchObject([
    { text: '["accounts:9","posts:17","ratings:23","feeds:27","images:29","notices:29"]' },
    { status: 400, text: 'Too small for accounts' },
  ]);
  expect(await whole('seamline', ours)).toEqual(expected);
  expect(await split('jitar', theirs)).toEqual(expected);
  expect(await split('seamline', ours)).toEqual(expected);

  const served = await serve(ours);
  expect(served.seen.output).toContain('6 worker threads');
  expect(await answers(served.url)).toEqual(expected);
}, 600_000);
