import { fork, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { inheritedEnv } from '../processes/inheritance';
import type { NatsSettings } from './connect';

type Report = { url: string; token: string } | { fault: string };

interface LocalServer {
  settings: NatsSettings;
  stop(): Promise<void>;
}

/**
 * Starts the `nats-server` on the PATH, on a free loopback port.
 *
 * @param keeper a module that calls `keepNatsServer`
 */
export async function startNatsServer(keeper: URL): Promise<LocalServer> {
  // In a group of its own, since Ctrl-C must not stop the server while calls still drain through it.
  const child = fork(keeper, {
    execArgv: [],
    env: inheritedEnv(),
    detached: true,
    stdio: 'ignore',
  });
  const ended = once(child, 'exit');
  const [report] = (await Promise.race([
    once(child, 'message'),
    once(child, 'disconnect').then(() => [{ fault: 'nats-server could not be started.' }]),
  ])) as [Report];
  async function stop(): Promise<void> {
    if (child.connected) child.disconnect();
    await ended;
  }
  if ('url' in report) return { settings: { url: [report.url], token: report.token }, stop };
  await stop();
  throw new Error(report.fault);
}

/** Runs the server for as long as the parent of this process lives, however that one ends. */
export function keepNatsServer(): void {
  const token = randomBytes(16).toString('hex');
  const server = spawn('nats-server', ['-a', '127.0.0.1', '-p', '-1', '--auth', token], {
    stdio: ['ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  let output: string | undefined = '';
  function report(message: Report): void {
    if (output !== undefined && process.connected) process.send!(message);
    output = undefined;
  }
  server.stderr.on('data', (chunk: Buffer) => {
    if (output === undefined) return;
    output += chunk.toString();
    const address = /client connections on (\S+)[^]*Server is ready/.exec(output)?.[1];
    if (address) report({ url: `nats://${address}`, token });
  });
  server.on('error', () =>
    report({
      fault:
        'The nats transport needs a server, and nats-server is not on the PATH. Install it (apt install nats-server, or brew install nats-server), or set "nats.url" in seamline.json.',
    }),
  );
  server.on('close', () => report({ fault: `nats-server ended at once:\n${output}` }));
  const stop = (): void => void server.kill('SIGKILL');
  process.on('disconnect', stop);
  if (!process.connected) stop();
}
