import { endsWithin } from './clock';
import { Control } from './control';
import type { Host } from './host';
import { runHost, type HostSpec } from './run-host';
import type { HostHandle, Topology } from './topology';

/** Starts a host in this thread. */
export function launchHere(
  spec: HostSpec,
  topology: Topology,
): HostHandle & { host: Promise<Host> } {
  const [control, inner] = Control.pair();
  let end!: (reason: string) => void;
  const ended = new Promise<string>((resolve) => (end = resolve));
  void ended.then((reason) => [control, inner].forEach((each) => each.close(reason)));

  const host = runHost(spec, inner, topology.join(spec), topology.thread);
  host.catch((error: Error) => end(`could not start: ${error.stack}`));
  return {
    control,
    ended,
    host,
    async kill() {
      await endsWithin(1000, control.ask('close'));
      end('was stopped');
    },
  };
}
