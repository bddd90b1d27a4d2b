import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { makeFolder } from '../fixtures';
import { spawnWatched } from '../processes';

/** In CI a missing server must fail the tests, not skip them. */
export const hasNats = process.env['CI'] === 'true' || !spawnSync('nats-server', ['-v']).error;

export const networks = hasNats ? (['http', 'nats'] as const) : (['http'] as const);

/** A real server on a free port, until the test ends. */
export async function natsServer(config = '') {
  const file = join(makeFolder({ 'nats.conf': config }), 'nats.conf');
  async function launch(port: string) {
    const server = spawnWatched('nats-server', ['-c', file, '-a', '127.0.0.1', '-p', port]);
    const [, bound] = await server.waitFor(/client connections on \S+:(\d+)[^]*Server is ready/);
    return { ...server, port: bound! };
  }
  let server = await launch('-1');
  return {
    port: Number(server.port),
    url: `nats://127.0.0.1:${server.port}`,
    stop: () => server.stop('SIGKILL'),
    async start() {
      server = await launch(server.port);
    },
  };
}
