import type { HostSpec, Receiver } from '@seamline/runtime';
import { MessageChannel } from 'node:worker_threads';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { inheritedEnv, inheritedFlags } from './processes/inheritance';
import { startProcess } from './processes/start-process';
import { PortLink } from './threads/port-link';
import { startWorker } from './threads/start-worker';

afterEach(() => void vi.unstubAllEnvs());

test.each([
  ['--import tsx --inspect=0', '--import tsx'],
  ['--input-type module -e code() --conditions=source', '--conditions=source'],
  ['-r ./a.cjs -pe code()', '-r ./a.cjs'],
  ['--test-name-pattern a --enable-source-maps --test', '--enable-source-maps'],
  ['--watch-path src --inspect_brk --env-file .env', '--env-file .env'],
])('of the flags %s, a child gets %s', (own, inherited) => {
  const { execArgv } = process;
  onTestFinished(() => void (process.execArgv = execArgv));
  process.execArgv = own.split(' ');
  expect(inheritedFlags().join(' ')).toBe(inherited);
});

test('a child does not ask for the port of its parent’s debugger', () => {
  vi.stubEnv('NODE_OPTIONS', '--no-warnings --inspect-brk=9230 --inspect --import tsx');
  expect(inheritedEnv()['NODE_OPTIONS']).toBe('--no-warnings --import tsx');
});

const noFile = new URL('unknown:entry');

test.each([
  ['thread', () => startWorker(noFile, { extensions: [] } as unknown as HostSpec, 'a')],
  ['process', () => startProcess(noFile, undefined)],
])('a %s that Node refuses to make is a host that has ended', async (_, start) => {
  const { control, ended, kill } = start();
  await expect(control.ask('load')).rejects.toThrow(/could not start: .*URL/);
  expect(await ended).toMatch(/^could not start/);
  await kill();
});

test('a message that cannot be read closes its link', async () => {
  const { port1 } = new MessageChannel();
  const link = new PortLink('a', port1);
  const closed = new Promise((closed) => link.listen({ closed } as unknown as Receiver));
  port1.emit('messageerror', new Error('Unable to deserialize cloned data.'));
  expect(await closed).toBe(link);
});
