import { expect, test } from 'vitest';
import { counts, segment, serveFiles } from './served';

/** How faults and output are handled on every transport. */
export function supervisionCases(transport: string) {
  const args = ['--transport', transport];

  test('a segment that dies under a call restarts, its last line is kept, and others go on', async () => {
    const dies = (name: string, how: string) =>
      `export async function ${name}() { console.log('last of ${name}'); ${how}; await new Promise(() => {}); }`;
    const code = [
      counts,
      dies('exits', 'process.exit(3)'),
      dies('throws', `setTimeout(() => { throw new Error('From a timer'); })`),
      dies('rejects', `Promise.reject(new Error('Unheard'))`),
    ];
    const app = await serveFiles(
      { ...segment('a', code.join('\n')), ...segment('b', counts) },
      args,
    );
    await app.get('b/count');
    for (const [name, cause] of [
      ['exits', 'exited with code 3'],
      ['throws', 'crashed: Error: From a timer\n.*main.ts:3'],
      ['rejects', 'crashed: Error: Unheard'],
    ]) {
      expect((await app.request(`a/${name}`)).status).toBe(502);
      await app.waitFor(new RegExp(`\\[a\\] a ${cause}`));
      await app.waitFor(new RegExp(`\\[a\\] last of ${name}\n`));
      await expect.poll(() => app.get('a/count'), { timeout: 30_000 }).toBe('1');
    }
    expect(await app.get('b/count')).toBe('2');
  });

  test('each line names its segment, in a group too', async () => {
    const prints = (name: string) => `
      console.log('${name} loads');
      export async function print() {
        console.error('one\\ntwo 100%s');
        const bytes = Buffer.from('né\\n');
        process.stdout.write(bytes.subarray(0, 2));
        process.stdout.write(bytes.subarray(2));
        setTimeout(() => process.stdout.write('no end'));
      }`;
    const app = await serveFiles(
      {
        'seamline.json': { groups: { both: ['a', 'b'] } },
        ...segment('a', prints('a')),
        ...segment('b', prints('b')),
      },
      args,
    );
    await app.get('b/print');
    await app.waitFor(/\[b\] né\n\[b\] no end\n/);
    await app.waitFor(/two/);
    expect(app.seen.stderr).toBe('[b] one\n[b] two 100%s\n');
    expect(app.seen.stdout.match(/^.* loads$/gm)!.sort()).toEqual(['[a] a loads', '[b] b loads']);
  });
}
