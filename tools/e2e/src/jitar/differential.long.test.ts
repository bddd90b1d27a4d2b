import { afterAll, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';
import { serve } from '../processes';
import { cases, differences, splitCases, library, type Case } from './library';
import { ask, built, freeUrls, started, until, type Runner } from './projects';

const cleanUps: (() => void)[] = [];
afterAll(() => cleanUps.forEach((cleanUp) => cleanUp()));

const folders: Partial<Record<Runner, Promise<string>>> = {};
const folderOf = (runner: Runner) =>
  (folders[runner] ??= built(runner, library, (cleanUp) => cleanUps.push(cleanUp)));

/** Each answer, once it has been held to what its case expects. */
async function answers(url: string, all: Case[]) {
  const found = [];
  for (const each of all) {
    const { status, text, ownWords, ...request } = each;
    const answer = await ask(url, request);
    expect.soft(answer, JSON.stringify(request)).toMatchObject({ status, ...(text && { text }) });
    found.push(ownWords ? { request, status: answer.status } : { request, ...answer });
  }
  return found;
}

test('in one process, start and serve answer as Jitar does', async () => {
  const urls = await freeUrls('jitar', 'seamline');
  const run = async (runner: Runner) =>
    started(runner, await folderOf(runner), 'standalone', { URL: urls[runner] });
  const [theirs, ours, served] = await Promise.all([
    run('jitar'),
    run('seamline'),
    serve(makeFolder(library)),
  ]);
  const all = [...cases, { path: '/health', status: 200, text: '{"store":true}' }];

  const expected = await answers(urls.jitar, all);
  expect(await answers(urls.seamline, all)).toEqual(expected);
  expect(await answers(served.url, all)).toEqual(expected);
  expect(served.seen.output).toContain('services/standalone.json');

  for (const { request, theirs, ours } of differences) {
    const line = async (url: string) => {
      const { status, text } = await ask(url, request);
      return `${status} ${text}`;
    };
    expect.soft(await line(urls.jitar), request.path).toMatch(theirs);
    expect.soft(await line(urls.seamline), request.path).toMatch(ours);
  }

  for (const service of [theirs, ours, served]) {
    await service.stop('SIGINT');
    expect(service.seen.output.match(/Closed after .*/g)).toEqual(['Closed after opened']);
  }
}, 180_000);

type Cast = Record<'proxy' | 'repository' | 'gateway' | 'desk' | 'shelf' | 'twin', Runner>;

/** Runs the library as six services, two of them workers for the shelf, and gives their answers. */
async function split(cast: Cast) {
  const urls = await freeUrls(...(Object.keys(cast) as (keyof Cast)[]));
  const env = { GATEWAY: urls.gateway, REPOSITORY: urls.repository };
  const run = async (name: keyof Cast) =>
    started(cast[name], await folderOf(cast[name]), name === 'twin' ? 'shelf' : name, {
      ...env,
      URL: urls[name],
    });
  const front = await Promise.all([run('gateway'), run('repository')]);
  const [twin, ...others] = await Promise.all(
    (['twin', 'proxy', 'desk', 'shelf'] as const).map(run),
  );
  const where = async () => (await ask(urls.proxy, { path: '/rpc/shelf/where' })).text;
  const turns = async () => [await where(), await where(), await where(), await where()].sort();

  await until(async () => {
    expect((await ask(urls.proxy, { path: '/rpc/desk/greet' })).status).toBe(200);
    expect(await turns()).toEqual([urls.shelf, urls.shelf, urls.twin, urls.twin].sort());
  });
  const found = await answers(urls.proxy, [...cases, ...splitCases]);

  await twin!.stop('SIGINT');
  expect(await turns()).toEqual(Array(4).fill(urls.shelf));
  await Promise.all([...front, ...others].map((service) => service.stop('SIGKILL')));
  // Instances between our own services carry more, under a key that Jitar passes over.
  return JSON.parse(JSON.stringify(found).replace(/,\\"seamline\\":\{.*?\}\]\}/g, '')) as unknown;
}

const [jitar, seamline] = ['jitar', 'seamline'] as const;
const all = (runner: Runner): Cast => {
  const [proxy, repository, gateway, desk, shelf, twin] = Array<Runner>(6).fill(runner);
  return { proxy, repository, gateway, desk, shelf, twin } as Cast;
};
let reference: Promise<unknown> | undefined;

test.each<[string, Cast]>([
  ['all ours', all(seamline)],
  ["Jitar's workers at our gateway", { ...all(jitar), gateway: seamline, twin: seamline }],
  [
    "our workers at Jitar's gateway",
    { ...all(jitar), proxy: seamline, desk: seamline, twin: seamline },
  ],
])(
  'split into services, the answers are those of Jitar: %s',
  async (_, cast) => {
    const expected = await (reference ??= split(all(jitar)));
    expect(await split(cast)).toEqual(expected);
  },
  180_000,
);
