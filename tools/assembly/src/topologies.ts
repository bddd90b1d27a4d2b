import { suggest, transports, type App } from '@seamline/config';
import type { Log, Topology } from '@seamline/runtime';
import { inlineTopology, threadsTopology } from '@seamline/transports';

export * from './cluster';

export type TransportName = (typeof transports)[number];

export interface TopologySetting {
  app: App;
  transport: TransportName;
  development: boolean;
  log: Log;
}

export async function topologyFor({ transport }: TopologySetting): Promise<Topology> {
  switch (transport) {
    case 'threads':
      return threadsTopology(new URL('./worker.js', import.meta.url));
    case 'inline':
      return inlineTopology();
    default:
      throw new TypeError(
        `There is no transport "${transport}". ${suggest(String(transport), transports)}`,
      );
  }
}
