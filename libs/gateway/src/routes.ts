import type { Route } from './http/exchange';
import { health } from './protocols/health';
import { rpc } from './protocols/rpc';

/** The HTTP routes that are always on. The first that matches serves a request. */
export const routes: readonly Route[] = [rpc, health];
