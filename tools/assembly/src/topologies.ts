import { suggest, transports } from '@seamline/config';
import type { Topology } from '@seamline/runtime';
import { inlineTopology, threadsTopology } from '@seamline/transports';

export type TransportName = (typeof transports)[number];

export async function topologyFor(transport: TransportName): Promise<Topology> {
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
