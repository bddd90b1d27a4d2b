import { expect, test } from 'vitest';
import type { Files } from '../fixtures';
import { app } from './app';
import { networks } from './nats-server';
import { build, networkOf, startCaller, startReplica } from './services';

function release(code: string, idempotent: boolean): Files {
  const names = [...code.matchAll(/function (\w+)/g)].map(([, name]) => name!);
  const listings = Object.fromEntries(names.map((name) => [name, { access: 'protected' }]));
  return {
    ...app(),
    'segments/callee.json': {
      './callee/main': { ...listings, save: { access: 'protected', idempotent } },
    },
    'src/callee/main.ts': `${code}
      export async function save() {}`,
  };
}

const older = `
  export class Coin { #cents = 1; }
  export async function pid() { return process.pid; }
  export async function greet(name: string) { return 'Hi ' + name; }
  export async function move(from: string, to: string) { return from + ' to ' + to; }
  export async function coin() { return new Coin(); }`;
const newer = `
  export class Coin { #amount = 1; }
  export async function pid() { return process.pid; }
  export async function greet(name: string, mark?: string) { return 'Hi ' + name + (mark ?? ''); }
  export async function move(to: string, from: string) { return from + ' to ' + to; }
  export async function coin() { return new Coin(); }
  export async function added() { return 'new'; }`;

test('in a rolling upgrade what matches goes on, and what does not is named', async () => {
  const [old, next] = await Promise.all([
    build(release(older, false)),
    build(release(newer, true)),
  ]);
  for (const transport of networks) {
    const { env } = await networkOf(transport);
    const first = await startReplica(old, env);
    const early = await startCaller(next, { ...env, CALLEE: first.url });
    const refusal = (text: string) => ({
      mayHaveRun: false,
      message: expect.stringContaining(text),
    });
    if (transport === 'nats') await early.meet(1);

    expect(await early.failure('move', 'b', 'a')).toMatchObject(
      refusal('callee/move takes (from, to) and not (to, from)'),
    );
    expect(await early.failure('added')).toMatchObject(refusal('callee/added is not offered'));
    expect(await early.failure('save')).toMatchObject(refusal('callee/save is not idempotent'));
    expect((await early.failure('coin')).message).toMatch(/Coin differs between the two builds/);
    expect(await early.call('greet', 'Ada')).toBe('Hi Ada');

    const second = await startReplica(next, env);
    const late = await startCaller(next, { ...env, CALLEE: `${first.url},${second.url}` });
    await late.meet(2);
    const tries: number[] = [];
    late.host.observers.add((event) => void (event.type === 'sent' && tries.push(event.attempt)));
    for (let turn = 0; turn < 2; turn++) {
      expect([await late.call('move', 'b', 'a'), await late.call('added')]).toEqual([
        'a to b',
        'new',
      ]);
    }
    expect(tries).toEqual([1, 1, 1, 1]);
  }
});
