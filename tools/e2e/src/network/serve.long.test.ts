import { expect, test } from 'vitest';
import { says, segment, serveFiles, source, underLoad } from '../development/served';
import { buildErrors } from '../fixtures';
import { networks } from './nats-server';

const whoAmI = `
  export async function pid() { return process.pid; }
  export async function die() { console.log('x'.repeat(500_000) + ' last words'); process.exit(3); }
  export async function spin() { console.log('spinning'); for (;;); }`;

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test.each(networks)('serve on %s reloads, restarts and drains its processes', async (transport) => {
  const files = { ...segment('a', whoAmI), ...segment('b', says('old')) };
  const app = await serveFiles({ ...files, 'seamline.json': { transport, replicas: { a: 2 } } });
  const pids = [await app.get('a/pid'), await app.get('a/pid')].map(Number);
  expect(new Set([...pids, app.child.pid]).size).toBe(3);

  const stop = underLoad(() => app.request('b/say'));
  await app.save({ [source('b')]: says('new') });
  expect(await app.get('b/say')).toBe('new');
  expect((await stop()).filter((answer) => !answer.startsWith('200 '))).toEqual([]);

  expect((await app.request('a/die')).status).toBe(502);
  await app.waitFor(/last words[^]*exited with code 3/);
  pids.push(Number(await app.get('a/pid')), Number(await app.get('a/pid')));

  // As Ctrl-C does, to the whole group.
  process.kill(-app.child.pid!, 'SIGINT');
  expect(await app.ended).toBe(0);
  expect(pids.filter(isRunning)).toEqual([]);
});

test('the hosts end when serve is killed, also one in an endless loop', async () => {
  const files = { ...segment('a', whoAmI), ...segment('b', says('idle')) };
  const app = await serveFiles(files, ['--transport', networks.at(-1)!]);
  expect(Number(await app.get('a/pid'))).not.toBe(app.child.pid);
  await app.after(() => void app.request('a/spin').catch(() => {}), /spinning/);

  // The hosts share its output, so this resolves only when they too have gone.
  expect(await app.stop('SIGKILL')).toBeNull();
});

test('wrong network settings are reported together', async () => {
  const settings = {
    addresses: { a: ['localhost:3000', 'ftp://ada:secret@files'], b: 'http://b' },
    nats: { url: 'http://server', prefix: 'my shop', pasword: 'x' },
  };

  const errors = await buildErrors({ ...segment('a', says('hi')), 'seamline.json': settings });

  expect(errors).toMatch(/"addresses.a" cannot use "localhost:3000"[^]*http:\/\/ or https:\/\//);
  expect(errors).not.toContain('secret');
  expect(errors).toContain('There is no segment "b"');
  expect(errors).toMatch(/"nats.url"[^]*"nats.prefix"[^]*Did you mean "password"/);
});
