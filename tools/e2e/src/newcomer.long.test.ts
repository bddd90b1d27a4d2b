import { expect, test } from 'vitest';
import { run, spawnWatched } from './processes';
import { copyWorkspace, shellEnv } from './workspace';

const env = shellEnv({ PORT: '0' });
const slow = { timeout: 300_000 };

test(
  'nx g segment orders, then nx serve app: the printed curl line places an order',
  slow,
  async () => {
    const cwd = copyWorkspace();
    expect(await run('npm', ['run', 'build'], { cwd, env })).toMatchObject({ code: 0 });
    expect(await run('npx', ['nx', 'g', 'segment', 'orders'], { cwd, env })).toMatchObject({
      code: 0,
      stderr: '',
    });
    expect((await run('npx', ['nx', 'g', 'segment', 'orders'], { cwd, env })).output).toContain(
      'already exists',
    );
    expect(await run('npx', ['vitest', 'run', 'segments/orders'], { cwd, env })).toMatchObject({
      code: 0,
    });

    const server = spawnWatched('npx', ['nx', 'serve', 'app'], { cwd, env });
    const [line, url] = await server.waitFor(/curl (http:\/\/[\d.:]+).*'(?=\r?\n)/);
    expect(server.seen.output).toContain('5 segments in 5 worker threads');
    expect(JSON.parse((await run('sh', ['-c', line])).stdout)).toMatchObject({
      total: { cents: 900 },
    });
    expect(await (await fetch(`${url}/rpc/orders/hello?name=Ada`)).text()).toBe(
      'Hello, Ada, from orders',
    );
    process.kill(-server.child.pid!, 'SIGINT');
    await server.ended;
  },
);
