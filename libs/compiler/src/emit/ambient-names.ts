import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { SourceModule } from '../source-module';
import { folderWith } from '../workspace';

/**
 * The names of CommonJS that a module is given. One that it only asks the `typeof` is there only if
 * Node would have it too, as it does for TypeScript that is compiled to CommonJS.
 */
export function ambientNamesOf({ unit, file }: SourceModule): string[] {
  const { ambient, probed } = unit;
  return probed.length === 0 || isEsModule(file) ? ambient : [...ambient, ...probed];
}

function isEsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  const folder = folderWith('package.json', dirname(file));
  const manifest = folder ? readFileSync(join(folder, 'package.json'), 'utf8') : '{}';
  try {
    return (JSON.parse(manifest) as { type?: string }).type === 'module';
  } catch {
    return false;
  }
}
