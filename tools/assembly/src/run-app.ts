import type { App } from '@seamline/config';
import {
  createHandler,
  Entrance,
  isLoopback,
  listen,
  routes,
  type Handler,
  type Listener,
} from '@seamline/gateway';
import {
  Supervisor,
  type ExtensionSpec,
  type Log,
  type Member,
  type Policy,
} from '@seamline/runtime';
import { procedureNamed } from './inside-call';
import { consoleLog } from './log';
import { topologyFor, type TransportName } from './topologies';

export interface RunOptions {
  transport?: TransportName;
  host?: string;
  /** Without it, nothing listens. */
  port?: number;
  /** As under `serve`. */
  development?: boolean;
  log?: Log;
  extensions?: readonly ExtensionSpec[];
  /** Serves the supervisor's end of those extensions, for each host that starts. */
  onLaunch?(member: Member): void;
}

export interface RunningApp {
  readonly supervisor: Supervisor;
  readonly handler: Handler;
  readonly url: string | undefined;
  call(fqn: string, ...args: unknown[]): Promise<unknown>;
  close(): Promise<void>;
}

export function policyOf({ deadline, timeout, retries, limits }: App): Policy {
  return { deadline, timeout, retries, limits };
}

/** Starts a compiled app: its hosts, its gateway, and a port if one is asked for. */
export async function runApp(
  { app, program }: { app: App; program: string },
  options: RunOptions,
): Promise<RunningApp> {
  const { host = app.host, port, development = false, log = consoleLog, extensions = [] } = options;
  for (const [name, value] of Object.entries(app.env)) process.env[name] ??= value;

  const topology = await topologyFor(options.transport ?? app.transport);
  const deployment = { program, policy: policyOf(app), hosts: app.hosts, extensions };
  const supervisor = new Supervisor(topology, deployment, log, options.onLaunch);
  await supervisor.start();

  let entrance: Entrance;
  let listener: Listener | undefined;
  const handler = createHandler(() => entrance, routes);
  try {
    entrance = await Entrance.open(supervisor.gateway, {
      ...app,
      exposeErrors: app.exposeErrors ?? development,
      loopbackOnly: development && isLoopback(host),
    });
    if (port !== undefined) listener = await listen(handler, host, port);
  } catch (error) {
    await supervisor.close();
    throw error;
  }

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    await listener?.close();
    await supervisor.close();
  }
  return {
    supervisor,
    handler,
    url: listener?.url,
    call(fqn, ...args) {
      try {
        return entrance.segment.call(procedureNamed(fqn, entrance.host.program).key, args);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    close: () => (closing ??= close()),
  };
}
