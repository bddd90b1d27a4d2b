import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The file at `path` in the nearest `node_modules` that has it, from `folder` upward. */
export function findInstalled(path: string, folder: string): string {
  for (let current = folder; ; current = dirname(current)) {
    const file = join(current, 'node_modules', path);
    if (existsSync(file)) return file;
    if (dirname(current) === current) {
      throw new Error(`node_modules/${path} is missing. Run "npm install" in the built folder.`);
    }
  }
}
