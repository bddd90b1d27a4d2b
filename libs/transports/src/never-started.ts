import { messageOf } from '@seamline/core';
import { Control, type HostHandle } from '@seamline/runtime';

/**
 * A host for which the system had no thread or process. It ends as one that has crashed does, so
 * that its supervisor says why, and tries again.
 *
 * @param cause the error, or a promise of it
 */
export function neverStarted(cause: unknown): HostHandle {
  const control = new Control(() => {});
  const ended = Promise.resolve(cause).then((error) => {
    const reason = `could not start: ${messageOf(error)}`;
    control.close(`it ${reason}`);
    return reason;
  });
  return { control, ended, kill: async () => void (await ended) };
}
