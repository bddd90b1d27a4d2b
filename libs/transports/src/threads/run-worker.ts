import { Control, runHost, type HostSpec } from '@seamline/runtime';
import { parentPort, workerData, type Transferable } from 'node:worker_threads';
import { PortTransport, type Dial } from './port-transport';

/** Makes this worker thread the host that `threadsTopology` launched it to be. */
export async function runWorker(): Promise<void> {
  const spec = workerData as HostSpec;
  const parent = parentPort!;
  const control = new Control((message, transfer) =>
    parent.postMessage(message, transfer as Transferable[]),
  );
  parent.on('message', (message) => control.receive(message));
  forwardOutput(control);

  const transport = new PortTransport(spec.id, (dial) => control.tell('dial', dial, [dial.port]));
  control.on('dial', (dial: Dial) => transport.accept(dial));
  await runHost(spec, control, transport);
}

/** A worker's own streams hold back all but one write, and lose the rest if the thread is ended. */
function forwardOutput(control: Control): void {
  for (const stream of ['stdout', 'stderr'] as const) {
    process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      control.tell('output', [stream, chunk]);
      const done = rest.at(-1);
      if (typeof done === 'function') process.nextTick(done);
      return true;
    };
  }
}
