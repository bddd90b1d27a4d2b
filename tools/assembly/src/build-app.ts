import type { Build, Compiler } from '@seamline/compiler';
import { readApp } from '@seamline/config';
import { fileURLToPath } from 'node:url';
import { realEnvironment } from './environment';

/** Reads and compiles the app in `folder`. Throws a `BuildError` with all that is wrong. */
export async function buildApp(folder: string | URL, compiler?: Compiler): Promise<Build> {
  const isUrl = typeof folder !== 'string' || folder.startsWith('file:');
  const app = readApp(isUrl ? fileURLToPath(folder) : folder, realEnvironment());
  // Loaded here, so that a process which runs a finished build never needs the compiler.
  compiler ??= new (await import('@seamline/compiler')).Compiler();
  return compiler.build(app);
}
