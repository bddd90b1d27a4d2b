import { buildApp, runApp, type TransportName } from '@seamline/assembly';
import { renderDiagnostic } from '@seamline/config';
import type { IncomingMessage, ServerResponse } from 'node:http';

interface StartOptions {
  /** The app's folder. Default: the current one. */
  app?: string | URL;
  /** Overrides the one in `seamline.json`. */
  transport?: 'threads' | 'inline' | 'http' | 'nats';
  /** Where the gateway listens; 0 picks a free port. Without it, nothing listens. */
  port?: number;
}

interface StartedApp {
  /** Calls a public or protected procedure, as `fqn` or `fqn@version`, with no middleware. */
  call<Result = unknown>(fqn: string, ...args: unknown[]): Promise<Result>;
  /** The gateway, for a server of your own. With `next`, other paths are passed on. */
  readonly handler: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
  /** Undefined if no `port` was given. */
  readonly url: string | undefined;
  /** Lets running calls finish, runs tear-down, and ends every thread and socket. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Compiles an app and runs it inside this process.
 *
 * @example
 * const app = await start({ app: 'apps/app' });
 * console.log(await app.call('catalog/listProducts'));
 * await app.close();
 */
export async function start({
  app = '.',
  transport,
  port,
}: StartOptions = {}): Promise<StartedApp> {
  const build = await buildApp(app);
  for (const warning of build.warnings) console.warn(renderDiagnostic(warning));
  const { call, handler, url, close } = await runApp(build, {
    transport: transport as TransportName,
    port,
  });
  return { call: call as StartedApp['call'], handler, url, close, [Symbol.asyncDispose]: close };
}
