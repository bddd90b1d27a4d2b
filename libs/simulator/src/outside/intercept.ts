import type { Host } from '@seamline/runtime';
import { syncBuiltinESMExports } from 'node:module';
import { interceptedFetch } from './intercept-fetch';
import { interceptHttp } from './intercept-http';
import { interceptSockets } from './intercept-sockets';
import { interceptUndici } from './intercept-undici';
import type { Outside } from './messages';
import { outsides } from './sender';

let isInstalled = false;

/**
 * From now on the HTTP requests of `host`'s segments, and of the packages that they use, go to
 * `outside`. Requests from any other code in this thread are left alone.
 */
export function intercept(host: Host, outside: Outside): void {
  outsides.set(host, outside);
  if (isInstalled) return;
  isInstalled = true;
  globalThis.fetch = interceptedFetch(globalThis.fetch);
  interceptHttp();
  interceptUndici();
  interceptSockets((each) => outsides.get(each));
  syncBuiltinESMExports();
}
