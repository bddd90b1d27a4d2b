import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { start } from 'seamline/node';
import { onTestFinished } from 'vitest';

export const repository = fileURLToPath(new URL('../../..', import.meta.url));

/** By path. Text and bytes are written as they are, anything else as JSON. */
export type Files = Record<string, string | Uint8Array | object>;

export function writeFiles(folder: string, files: Files) {
  for (const [path, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || content instanceof Uint8Array;
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), isRaw ? content : JSON.stringify(content, undefined, 2));
  }
}

/**
 * A temporary folder, with a space and an accent in its path.
 *
 * @param later runs the clean-up; pass `afterAll` for a folder that several tests share
 */
export function makeFolder(files: Files, later: (cleanUp: () => void) => void = onTestFinished) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'seamline tést-')));
  later(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

/** Starts an app made of `files`, and closes it when the test ends. */
export async function startApp(files: Files, options: Parameters<typeof start>[0] = {}) {
  const folder = makeFolder(files);
  const app = await start({ app: folder, transport: 'inline', ...options });
  onTestFinished(app.close);
  return { ...app, folder };
}

/** What the build says of `files`, with paths from the app's folder. */
export async function buildErrors(files: Files) {
  const folder = makeFolder(files);
  const error = await start({ app: folder, transport: 'inline' }).then(
    (app) => app.close().then(() => Promise.reject(new Error('The app started.'))),
    (error: Error) => error,
  );
  return error.message.replace(/\S*seamline tést-\w+\/?/g, '');
}
