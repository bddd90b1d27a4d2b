import { http, HttpResponse } from 'msw';
import { simulate } from 'seamline/testing';
import { afterAll, describe, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

const open = { access: 'public' };
const app = makeFolder(
  {
    'seamline.json': { retries: 0 },
    'segments/a.json': {
      './a/main': { send: open, sendAll: open, get: open, getByHttps: open, knock: open },
    },
    'segments/b.json': {
      './b/main': { note: { ...open, timeout: 1500 }, notes: open, wait: open, arrived: open },
    },
    'src/b/main.ts': `
      const seen: string[] = [];
      let arrive!: () => void;
      const arrival = new Promise<void>((resolve) => (arrive = resolve));
      export async function note(text: string) { seen.push(text); arrive(); return 'noted'; }
      export async function notes() { return seen; }
      export async function wait() { arrive(); await new Promise(() => {}); }
      export async function arrived() { await arrival; }`,
    'src/a/main.ts': `
      import { request } from 'node:https';
      import { text } from 'node:stream/consumers';
      import { note, wait } from '../b/main';
      const failed = (error) => error.name + ' ' + error.mayHaveRun;
      export async function send(text: string) { return note(text).catch(failed); }
      export async function sendAll(texts: string[]) { return Promise.all(texts.map(send)); }
      export async function knock() { return wait().catch(failed); }
      export async function get(url: string) {
        return fetch(url, { signal: AbortSignal.timeout(1500) }).then((r) => r.text(), (e) => e.cause?.code ?? e.name);
      }
      export async function getByHttps(url: string) {
        return new Promise((resolve) => request(url, { method: 'POST' }, (r) => resolve(text(r))).on('error', (e) => resolve(e.code)).end('sent'));
      }`,
  },
  afterAll,
);

function counter() {
  let count = 0;
  return http.all('https://api.test/count', async ({ request }) =>
    HttpResponse.text(`${++count}${await request.text()}`),
  );
}

describe.each([undefined, 'threads'] as const)('with transport %s', (transport) => {
  test('partition refuses new calls and cuts those under way; heal mends it', async () => {
    await using sim = await simulate({ app, transport });
    const underWay = sim.call('a/knock');
    await sim.call('b/arrived');
    sim.network.partition('b', 'a');
    expect([await underWay, await sim.call('a/send', 'x')]).toEqual([
      'Disconnected true',
      'Unreachable false',
    ]);
    sim.network.heal();
    expect([await sim.call('a/send', 'y'), await sim.call('b/notes')]).toEqual(['noted', ['y']]);
  });

  test('block is one way, `*` leaves the test alone, and an FQN picks one procedure', async () => {
    await using sim = await simulate({ app, transport });
    sim.network.block('b', 'a');
    sim.network.block('a', 'b/notes');
    expect(await sim.call('a/send', 'x')).toBe('noted');
    sim.network.block('*', '*');
    expect(await sim.call('a/send', 'y')).toBe('Unreachable false');
    sim.network.block('test', 'a');
    await expect(sim.call('a/send', 'z')).rejects.toMatchObject({ name: 'Unreachable' });
  });

  test('a lost request did not run, a lost reply did, and a duplicate ran twice', async () => {
    await using sim = await simulate({ app, transport });
    sim.network.dropRequests('a', 'b', { times: 1 });
    sim.network.dropReplies('*', 'b', { times: 1 });
    expect(await sim.call('a/sendAll', ['request', 'reply'])).toEqual([
      'Timeout true',
      'Timeout true',
    ]);
    sim.network.duplicate('a', 'b', { times: 1 });
    expect(await sim.call('a/sendAll', ['twice', 'once'])).toEqual(['noted', 'noted']);
    expect(await sim.call('b/notes')).toEqual(['reply', 'twice', 'twice', 'once']);
    const faults = sim.history.flatMap((event) => (event.type === 'fault' ? [event.effect] : []));
    expect(faults).toEqual(['request lost', 'reply lost', 'duplicated']);
  });

  test('a delay makes calls late, and with jitter out of order', async () => {
    await using sim = await simulate({ app, transport });
    const texts = [...'abcdefghij'];
    const before = sim.clock.now();
    sim.network.delay('a', 'b', { ms: 100, jitter: 200 });
    await sim.call('a/sendAll', texts);
    expect(sim.clock.now() - before).toBeGreaterThanOrEqual(100);
    const notes = await sim.call<string[]>('b/notes');
    expect(notes).not.toEqual(texts);
    expect(notes.sort()).toEqual(texts);
  });

  test('a held call is delivered on release, even after its caller has timed out', async () => {
    await using sim = await simulate({ app, transport });
    sim.network.hold('a', 'b');
    expect([await sim.call('a/send', 'late'), await sim.call('b/notes')]).toEqual([
      'Timeout true',
      [],
    ]);
    sim.network.release('a', 'b');
    await sim.call('b/arrived');
    expect(await sim.call('b/notes')).toEqual(['late']);
  });

  test('a crash cuts calls and loses memory, and the segment is down until its restart', async () => {
    await using sim = await simulate({ app, transport });
    const underWay = sim.call('a/knock');
    await sim.call('b/arrived');
    await sim.call('a/send', 'forgotten');
    sim.crash('b');
    expect([await underWay, await sim.call('a/send', 'x')]).toEqual([
      'Disconnected true',
      'Unreachable false',
    ]);
    sim.restart('b');
    expect([await sim.call('a/send', 'new'), await sim.call('b/notes')]).toEqual([
      'noted',
      ['new'],
    ]);
  });

  test('mocks answer fetch and node:https, outlast a crash, and meet faults', async () => {
    await using sim = await simulate({ app, transport });
    const url = 'https://api.test/count';
    sim.mock(
      counter(),
      http.get('https://api.test/old', () => HttpResponse.redirect(url)),
    );
    expect([await sim.call('a/get', url), await sim.call('a/getByHttps', url)]).toEqual([
      '1',
      '2sent',
    ]);
    sim.restart('a');
    sim.network.dropReplies('a', 'https://api.test', { times: 1 });
    expect([await sim.call('a/get', url), await sim.call('a/get', 'https://api.test/old')]).toEqual(
      ['TimeoutError', '4'],
    );
    sim.network.partition('a', 'https://api.test');
    expect([await sim.call('a/get', url), await sim.call('a/getByHttps', url)]).toEqual([
      'ECONNREFUSED',
      'ECONNREFUSED',
    ]);
  });

  test('a request that no mock answers fails, and the history names its URL', async () => {
    await using sim = await simulate({ app, transport });
    expect(await sim.call('a/get', 'https://nobody.test/x?y=1')).toBe('ENOMOCK');
    expect(sim.history).toContainEqual(
      expect.objectContaining({
        message: expect.stringContaining('GET https://nobody.test/x?y=1'),
      }),
    );
  });

  test('fetch enters through the gateway', async () => {
    await using sim = await simulate({ app, transport });
    sim.network.block('gateway', 'b');
    expect(await (await sim.fetch('/rpc/a/send?text=x')).text()).toBe('noted');
    expect((await sim.fetch('/rpc/b/notes')).status).toBe(503);
  });
});

test('a rate touches some calls, the same ones for the same seed', async () => {
  async function outcomes(seed: number) {
    await using sim = await simulate({ app, seed });
    sim.network.dropRequests('a', 'b', { rate: 0.5 });
    return (await sim.call<string[]>('a/sendAll', Array(40).fill('x')))
      .map((each) => each[0])
      .join('');
  }
  expect(await outcomes(1)).toMatch(/nT.*nT/);
  expect(await outcomes(1)).toBe(await outcomes(1));
  expect(await outcomes(1)).not.toBe(await outcomes(2));
});

test('a fault that could do nothing is an error', async () => {
  await using sim = await simulate({ app });
  const { network } = sim;
  sim.mock(counter());
  expect(() => network.partition('a', 'bb')).toThrow('Did you mean "b"?');
  expect(() => network.dropReplies('a', 'b/nots')).toThrow(/Did you mean "b\/note/);
  expect(() => network.block('a', 'https://apii.test')).toThrow('Did you mean "https://api.test"?');
  expect(() => network.block('tset', 'a')).toThrow('Did you mean "test"?');
  expect(() => network.dropRequests('a', 'b', { time: 1 })).toThrow('Did you mean "times"?');
  expect(() => network.duplicate('a', 'b', { rate: 50 })).toThrow('from 0 to 1');
  expect(() => network.release('a', 'b')).toThrow('Nothing is held');
  expect(() => sim.crash('bb')).toThrow('Did you mean "b"?');
  await expect(sim.call('a/snd')).rejects.toThrow('Did you mean "a/send"?');
  await expect(simulate({ app, sede: 1 })).rejects.toThrow('Did you mean "seed"?');
});
