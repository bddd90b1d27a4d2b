import { Control, detailOf, endsWithin, type HostHandle, type HostSpec } from '@seamline/runtime';
import { Worker, type Transferable } from 'node:worker_threads';

/** Starts a worker that can become a host like `spec`. It waits for its assignment. */
export function startWorker(entry: URL, spec: HostSpec, name: string): HostHandle {
  const { heapLimit, extensions } = spec;
  // Flags such as --input-type or --test are the main thread's own, and would stop a worker.
  const isScript = process.execArgv.some((flag) =>
    /^(-[ep]$|--(input-type|eval|print))/.test(flag),
  );
  const worker = new Worker(entry, {
    name,
    workerData: { extensions: extensions.map(({ url }) => url) },
    execArgv: isScript ? [] : undefined,
    resourceLimits: heapLimit ? { maxOldGenerationSizeMb: heapLimit } : undefined,
  });
  const control = new Control((message, transfer) =>
    worker.postMessage(message, transfer as Transferable[]),
  );
  worker.on('message', (message) => control.receive(message));

  let cause: string | undefined;
  worker.on('error', (error: NodeJS.ErrnoException) => {
    const limit = heapLimit ? `its heap limit of ${heapLimit} MiB` : "Node's heap limit";
    cause ??=
      error?.code === 'ERR_WORKER_OUT_OF_MEMORY'
        ? `passed ${limit}. Look for a leak, or raise "heapLimit" in seamline.json.`
        : `crashed: ${detailOf(error)}`;
  });
  let end!: (reason: string) => void;
  const ended = new Promise<string>((resolve) => {
    end = (reason) => {
      control.close(`it ${reason}`);
      resolve(reason);
    };
  });
  worker.once('exit', (code) => end(cause ?? `exited with code ${code}.`));

  async function kill(): Promise<void> {
    cause ??= 'was stopped.';
    await endsWithin(1000, worker.terminate());
    // A thread inside a native call cannot be ended, and must not hold the process.
    worker.unref();
    end(cause);
  }
  return { control, ended, kill };
}
