import { nkeys } from '@nats-io/transport-node';
import { join } from 'node:path';
import { start } from 'seamline/node';
import { describe, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';
import { cli, run } from '../processes';
import { app } from './app';
import { certificate } from './certificate';
import { relay } from './middlemen';
import { hasNats, natsServer } from './nats-server';
import { sharedBuild, networkOf, startCaller, startReplica } from './services';

describe.runIf(hasNats)('over NATS', async () => {
  const built = await sharedBuild(app());

  test('a message far over the payload limit, and what a server buffers, arrives', async () => {
    const { env } = await networkOf('nats', 'max_payload: 65536\nmax_pending: 8388608');
    await startReplica(built, env);
    const caller = await startCaller(built, env);
    await caller.meet(1);
    const large = Buffer.alloc(20_000_000, 'seamline');

    const [back, small] = await Promise.all([caller.call('echo', large), caller.call('echo', 1)]);

    expect([large.equals(back as Buffer), small]).toEqual([true, 1]);
  });

  test('a call made while the server is away waits for it', async () => {
    const { env, server } = await networkOf('nats');
    const replica = await startReplica(built, env);
    const caller = await startCaller(built, env);
    caller.cluster.ready();
    await caller.meet(1);
    const held = caller.failure('hold');
    await replica.waitFor(/holding/);

    await server!.stop();
    expect(await held).toMatchObject({ name: 'Disconnected', mayHaveRun: true });
    expect(caller.cluster.isReady).toBe(false);
    const waiting = caller.call('pid');
    await server!.start();

    expect(await waiting).toBe(replica.pid);
    expect(caller.cluster.isReady).toBe(true);
  });

  test('a host with another cluster key is ignored, and that is said', async () => {
    const { env } = await networkOf('nats');
    const caller = await startCaller(built, env);
    await startReplica(built, { ...env, CLUSTER_KEY: 'from another app' });

    expect(await caller.failure('pid')).toMatchObject({
      mayHaveRun: false,
      message: expect.stringMatching(/no host of callee .* another "clusterKey"/),
    });
  });

  test('it logs in with an nkey', async () => {
    const user = nkeys.createUser();
    const { url } = await natsServer(`authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
    const nats = { url, nkey: Buffer.from(user.getSeed()).toString() };

    await using running = await start({ app: makeFolder(app({ nats })), transport: 'nats' });

    expect(await running.call('callee/echo', 1)).toBe(1);
  });

  test('it logs in over TLS, and needs no subject outside its prefix', async () => {
    const { certFile, keyFile } = certificate();
    const server = await natsServer(`
      tls { cert_file: ${JSON.stringify(certFile)}, key_file: ${JSON.stringify(keyFile)} }
      authorization { users: [{ user: ada, password: "p@ss%", permissions: { publish: "my.shop.>", subscribe: "my.shop.>" } }] }`);
    const startAs = (login: string, caFile?: string) => {
      const url = `tls://${login}@localhost:${server.port}`;
      const nats = { url, prefix: 'my.shop', tls: { caFile } };
      return start({ app: makeFolder(app({ nats, only: ['callee'] })), transport: 'nats' });
    };

    await using running = await startAs('ada:p%40ss%', certFile);
    expect(await running.call('callee/echo', 1)).toBe(1);
    const refusal = await startAs('ada:wrong', certFile).catch((error) => error.message);
    expect(refusal).toMatch(/NATS server at localhost:\d+ .* Check the credentials/);
    expect(refusal).not.toContain('wrong');
    await expect(startAs('ada:p%40ss')).rejects.toThrow(/self.signed certificate/);
  });
});

test('a credentials file that is missing is named', async () => {
  const nats = { url: (await relay()).url.replace('http', 'nats'), credsFile: './shop.creds' };
  const starting = start({ app: makeFolder(app({ nats })), transport: 'nats' });
  await expect(starting).rejects.toThrow(/^"nats.credsFile" cannot be read: .*shop\.creds/);
});

test('serve says how to get a server when there is none', async () => {
  const cwd = makeFolder(app());
  const args = [cli, 'serve', '--transport', 'nats', '--port', '0'];

  const { code, output } = await run(process.execPath, args, {
    cwd,
    env: { ...process.env, PATH: join(cwd, 'empty') },
  });

  expect(code).toBe(1);
  expect(output).toMatch(/nats-server is not on the PATH.*apt install.*"nats.url"/);
});
