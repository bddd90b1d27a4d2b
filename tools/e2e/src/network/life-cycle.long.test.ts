import { describe, expect, test } from 'vitest';
import { app } from './app';
import { relay } from './middlemen';
import { networks } from './nats-server';
import { sharedBuild, networkOf, spawnReplica, startCaller, startReplica } from './services';

const built = await sharedBuild(app());

describe.each(networks)('services on %s', (transport) => {
  test('no call fails while a replica is added, and another is stopped', async () => {
    const { env } = await networkOf(transport);
    const [first, vacant] = await Promise.all([startReplica(built, env), relay()]);
    const caller = await startCaller(built, { ...env, CALLEE: `${first.url}, ${vacant.url}` });
    await caller.meet(1);
    const answers = new Set<unknown>();
    let isOn = true;
    const load = Array.from({ length: 8 }, async () => {
      while (isOn) answers.add(await caller.failure('pid'));
    });

    const second = await startReplica(built, env);
    vacant.target.port = second.port;
    await caller.meet(2);
    expect(await first.stop()).toBe(0);
    isOn = false;
    await Promise.all(load);

    expect(answers).toEqual(new Set([first.pid, second.pid]));
  });

  test('a callee that dies ends its call, and one that was refused is never sent later', async () => {
    const { env } = await networkOf(transport);
    const first = await startReplica(built, env);
    const way = await relay(first.port);
    const caller = await startCaller(built, { ...env, CALLEE: way.url });
    await caller.meet(1);
    const held = caller.failure('hold');
    await first.waitFor(/holding/);

    await first.stop('SIGKILL');

    expect(await held).toMatchObject({ name: 'Disconnected', mayHaveRun: true });
    const refused = await caller.failure('note', 'while it was down');
    expect(refused).toMatchObject({ name: 'Unreachable', mayHaveRun: false });
    expect(caller.cluster.missing()).toEqual(['callee']);

    way.target.port = (await startReplica(built, env)).port;
    await caller.call('note', 'afterwards');
    expect(await caller.call('notes')).toEqual(['afterwards']);
  });

  test('a connection that goes silent is found dead and replaced', async () => {
    const { env, server } = await networkOf(transport);
    const quick = { ...env, HEARTBEAT: '200' };
    const replica = await startReplica(built, quick);
    const way = await relay(server?.port ?? replica.port);
    const through = { CALLEE: way.url, NATS_URL: `nats://127.0.0.1:${way.port}` };
    const caller = await startCaller(built, { ...quick, ...through });
    await caller.meet(1);
    const held = caller.failure('hold');
    await replica.waitFor(/holding/);

    way.silence();

    expect(await held).toMatchObject({ name: 'Disconnected', mayHaveRun: true });
    expect(await caller.meet(1)).toEqual(new Set([replica.pid]));
    await replica.waitFor(/aborted by Disconnected/);
  });

  test('a callee that only computes for many heartbeats is not given up', async () => {
    const { env } = await networkOf(transport);
    const replica = await startReplica(built, { ...env, HEARTBEAT: '200' });
    const caller = await startCaller(built, { ...env, HEARTBEAT: '200', CALLEE: replica.url });
    await caller.meet(1);

    expect(await caller.call('compute', 1300)).toBe('computed');
    expect(await caller.call('pid')).toBe(replica.pid);
  });
});

test.runIf(networks.length > 1)(
  'a replica gets no calls while it loads, if another is ready',
  async () => {
    const { env } = await networkOf('nats');
    const slow = spawnReplica(built, { ...env, SLOW_START: '1' });
    const [ready] = await Promise.all([
      startReplica(built, env),
      slow.waitFor(/callee is loading/),
    ]);
    const caller = await startCaller(built, env);
    await caller.meet(1);

    const pids = await Promise.all(Array.from({ length: 20 }, () => caller.call('pid')));
    expect(new Set(pids)).toEqual(new Set([ready.pid]));

    slow.child.kill('SIGUSR2');
    expect(await caller.meet(2)).toContain(slow.child.pid);
  },
);

test('a stop waits for the calls under way, and refuses new ones as not delivered', async () => {
  const replica = await startReplica(built);
  const caller = await startCaller(built, { CALLEE: replica.url });
  const held = caller.failure('hold');
  await replica.waitFor(/holding/);

  const stopped = replica.stop();
  await expect.poll(() => caller.cluster.missing(), { timeout: 9000 }).toEqual(['callee']);

  expect(await caller.failure('pid')).toMatchObject({
    mayHaveRun: false,
    message: expect.stringContaining('it is stopping'),
  });
  replica.child.kill('SIGUSR2');
  expect([await held, await stopped]).toEqual(['released', 0]);
});

test('a timeout aborts the callee, and that call does not hold up a later stop', async () => {
  const replica = await startReplica(built);
  const caller = await startCaller(built, { CALLEE: replica.url, TIMEOUT: '1000' });
  await caller.cluster.reach(30_000);
  expect(await caller.failure('hold')).toMatchObject({ name: 'Timeout', mayHaveRun: true });
  await replica.waitFor(/aborted by Timeout/);

  expect(await replica.stop()).toBe(0);

  expect(replica.seen.output).not.toContain('cut off');
});
