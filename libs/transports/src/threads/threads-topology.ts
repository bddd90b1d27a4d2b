import {
  Control,
  detailOf,
  endsWithin,
  type HostHandle,
  type HostSpec,
  type Topology,
} from '@seamline/runtime';
import { Worker, type Transferable } from 'node:worker_threads';
import { PortTransport, type Dial } from './port-transport';

/**
 * A worker thread for each host.
 *
 * @param entry a module that calls `runWorker`
 */
export function threadsTopology(entry: URL): Topology {
  const acceptors = new Map<string, (dial: Dial) => void>();
  const forward = (dial: Dial): void => {
    const accept = acceptors.get(dial.to);
    if (accept) accept(dial);
    else dial.port.close();
  };

  function launch(spec: HostSpec): HostHandle {
    // Flags such as --input-type or --test are the main thread's own, and would stop a worker.
    const execArgv = process.execArgv.some((flag) =>
      /^(-[ep]$|--(input-type|eval|print))/.test(flag),
    )
      ? []
      : undefined;
    const worker = new Worker(entry, { workerData: spec, name: spec.name, execArgv });
    const control = new Control((message, transfer) =>
      worker.postMessage(message, transfer as Transferable[]),
    );
    worker.on('message', (message) => control.receive(message));
    control.on('dial', forward);
    control.on('output', ([stream, chunk]: ['stdout' | 'stderr', string | Uint8Array]) =>
      process[stream].write(chunk),
    );
    acceptors.set(spec.id, (dial) => control.tell('dial', dial, [dial.port]));

    let cause: string | undefined;
    worker.on('error', (error) => (cause ??= `crashed: ${detailOf(error)}`));
    const ended = new Promise<string>((resolve) =>
      worker.once('exit', (code) => {
        const reason = cause ?? `exited with code ${code}.`;
        acceptors.delete(spec.id);
        control.close(`it ${reason}`);
        resolve(reason);
      }),
    );
    async function kill(): Promise<void> {
      cause ??= 'was stopped.';
      await endsWithin(1000, worker.terminate());
      // A thread inside a native call cannot be ended, and must not hold the process.
      worker.unref();
    }
    return { control, ended, kill };
  }

  return {
    thread: {},
    launch,
    join({ id }) {
      const transport = new PortTransport(id, forward);
      acceptors.set(id, (dial) => transport.accept(dial));
      return transport;
    },
    close: async () => acceptors.clear(),
  };
}
