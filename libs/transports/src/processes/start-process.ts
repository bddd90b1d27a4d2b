import { Control, type HostHandle } from '@seamline/runtime';
import { fork } from 'node:child_process';
import type { Readable } from 'node:stream';
import { listenToChild, uplink } from './uplink';

/** Flags that are about the parent's own script or debugger, and would derail a child. */
const parentsOwn = /^(-[ep]+$|--(input-type|eval|print|test|watch|inspect))/;

/** Forks a process that waits to be told which host it is. */
export function startProcess(entry: URL, heapLimit: number | undefined): HostHandle {
  const inherited = process.execArgv.some((flag) => parentsOwn.test(flag)) ? [] : process.execArgv;
  const child = fork(entry, {
    execArgv: heapLimit ? [...inherited, `--max-old-space-size=${heapLimit}`] : inherited,
    serialization: 'advanced',
    stdio: ['ignore', 'inherit', 'inherit', 'ipc', 'pipe'],
  });
  const control = new Control((message) => {
    if (child.connected) child.send(message as object, () => {});
  });
  listenToChild(child.stdio[uplink] as Readable, (message) => control.receive(message));

  let cause: string | undefined;
  control.on('crashed', (detail: string) => (cause ??= `crashed: ${detail}`));
  child.on('error', (error) => (cause ??= `could not start: ${error.message}`));
  const ended = new Promise<string>((resolve) =>
    child.once('close', (code, signal) => {
      if (heapLimit && (signal === 'SIGABRT' || code === 134)) {
        cause ??= `passed its heap limit of ${heapLimit} MiB. Look for a leak, or raise "heapLimit" in seamline.json.`;
      }
      const reason = cause ?? (signal ? `was ended by ${signal}.` : `exited with code ${code}.`);
      control.close(`it ${reason}`);
      resolve(reason);
    }),
  );
  async function kill(): Promise<void> {
    cause ??= 'was stopped.';
    child.kill('SIGKILL');
    await ended;
  }
  return { control, ended, kill };
}
