import { launchHere, type Topology } from '@seamline/runtime';
import { InlineTransport, Switchboard } from './inline-transport';

/** Every segment in the caller's own thread, each still with its own module graph. */
export function inlineTopology(): Topology {
  const board = new Switchboard();
  const topology: Topology = {
    thread: {},
    launch: (spec) => launchHere(spec, topology),
    join: ({ id }) => new InlineTransport(id, board),
    close: async () => {},
  };
  return topology;
}
