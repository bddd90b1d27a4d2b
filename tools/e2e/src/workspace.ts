import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder, repository } from './fixtures';

/** A copy of this repository's sources, which borrows its installed packages. */
export function copyWorkspace() {
  const folder = makeFolder({});
  const listed = execFileSync('git', ['ls-files', '-coz', '--exclude-standard'], {
    cwd: repository,
    encoding: 'utf8',
  });
  for (const path of listed.split('\0')) {
    if (path && path !== 'node_modules' && existsSync(join(repository, path))) {
      cpSync(join(repository, path), join(folder, path), { preserveTimestamps: true });
    }
  }
  symlinkSync(join(repository, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}

/** The environment of a person's shell: without what npm, Nx and Vitest set for this run. */
export function shellEnv(more: Record<string, string> = {}) {
  const own = Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NX_|VITEST|NODE_ENV|TEST$)/.test(name),
  );
  return { ...Object.fromEntries(own), NX_DAEMON: 'false', ...more };
}
