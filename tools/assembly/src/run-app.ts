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
import { Supervisor, type Log, type Policy } from '@seamline/runtime';
import type { Compiled, Feature, FeatureFactory } from './feature';
import { standardFeatures } from './features';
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
  /** In place of the standard ones. */
  features?: readonly FeatureFactory[];
}

export interface RunningApp {
  readonly supervisor: Supervisor;
  readonly features: readonly Feature[];
  readonly handler: Handler;
  readonly url: string | undefined;
  entrance(): Entrance;
  call(fqn: string, ...args: unknown[]): Promise<unknown>;
  close(): Promise<void>;
}

export function policyOf({ deadline, timeout, retries, limits }: App): Policy {
  return { deadline, timeout, retries, limits };
}

/** Starts a compiled app: its hosts, its gateway, and a port if one is asked for. */
export async function runApp(build: Compiled, options: RunOptions): Promise<RunningApp> {
  const { app, program } = build;
  const {
    host = app.host,
    transport = app.transport,
    port,
    development = false,
    log = consoleLog,
  } = options;
  for (const [name, value] of Object.entries(app.env)) process.env[name] ??= value;

  const features: Feature[] = [];
  let supervisor: Supervisor | undefined;
  let entrance: Entrance;
  let listener: Listener | undefined;
  let handler: Handler;
  async function close(): Promise<void> {
    await Promise.all([listener?.close(), ...features.map((feature) => feature.drain?.())]);
    await supervisor?.close();
    for (const feature of features) await feature.close?.();
  }

  try {
    for (const create of options.features ?? standardFeatures) {
      const feature = await create({ ...build, development, host, log });
      if (feature) features.push(feature);
    }
    const topology = await topologyFor({ app, transport, development, log });
    const extensions = features.flatMap((feature) => feature.extensions ?? []);
    const deployment = { program, policy: policyOf(app), hosts: app.hosts, extensions };
    supervisor = new Supervisor(topology, deployment, log, (member) => {
      for (const feature of features) feature.onLaunch?.(member);
    });
    await supervisor.start();

    entrance = await Entrance.open(supervisor.gateway, {
      ...app,
      exposeErrors: app.exposeErrors ?? development,
      loopbackOnly: development && isLoopback(host),
    });
    for (const feature of features) await feature.onEntrance?.(entrance);
    handler = createHandler(
      () => entrance,
      [...routes, ...features.flatMap((feature) => feature.routes ?? [])],
    );
    if (port !== undefined) listener = await listen(handler, host, port);
    for (const feature of features)
      await feature.open?.({ entrance: () => entrance, server: listener?.server });
  } catch (error) {
    await close();
    throw error;
  }

  let closing: Promise<void> | undefined;
  return {
    supervisor,
    features,
    handler,
    url: listener?.url,
    entrance: () => entrance,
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
