import { displayPath, problem, type Diagnostic } from '@seamline/config';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Resolver } from '../resolver';
import { SourceModule } from '../source-module';
import type { Linked } from './link';

const loads = /(?<![\w.$])(?:require|import)\(\s*(["'`])([^"'`\n]+)\1\s*\)/g;
const isOwnScript = (file: string | undefined): file is string =>
  !!file?.endsWith('js') && /\.[cm]?js$/.test(file) && !/[\\/]node_modules[\\/]/.test(file);

/**
 * Refuses each CommonJS import that reaches a segment's module. Node loads such a file by itself,
 * so it would run a private copy of that module in place of calling the segment. The build of
 * a listed source is such a copy too.
 */
export function findPrivateCopies({ graphs, ownership }: Linked, resolver: Resolver): Diagnostic[] {
  const owners = new Map([...ownership.modules].map(([{ file }, [owner]]) => [file, owner]));
  const ownerOf = (file: string): string | undefined =>
    owners.get(file) ??
    (isOwnScript(file) ? owners.get(resolver.built.sourceOf(file)!) : undefined);

  function firstOwned(start: string): string | undefined {
    const reached = new Set([start]);
    for (const file of reached) {
      if (ownerOf(file)) return file;
      if (!isOwnScript(file)) continue;
      for (const [, , specifier] of readFileSync(file, 'utf8').matchAll(loads)) {
        const found = resolver.resolve(specifier!, dirname(file))?.file;
        if (found && !specifier!.startsWith('seamline/')) reached.add(found);
      }
    }
    return undefined;
  }

  const diagnostics: Diagnostic[] = [];
  for (const module of new Set(graphs.flatMap(({ locals }) => [...locals]))) {
    for (const specifier of module.unit.requests) {
      const target = module.targets.get(specifier);
      if (!isOwnScript(target?.file)) continue;
      const isModule = target instanceof SourceModule;
      const isBuilt = isModule && !owners.has(target.file) && ownerOf(target.file);
      const copied = isBuilt ? target.file : !isModule && firstOwned(target.file);
      if (!copied) continue;
      const message = `"${specifier}" is ${isModule ? 'a built file' : 'CommonJS'}, so it would run a private copy of ${displayPath(copied)} instead of calling the segment ${ownerOf(copied)}.`;
      const fix = isModule
        ? 'In its package.json, add a "source" condition to "exports" that names its entry.'
        : 'Write it with import and export. If it is built, set "outDir" and "rootDir" in its tsconfig.';
      diagnostics.push(problem(module.placeOfImport(specifier), message, fix));
    }
  }
  return diagnostics;
}
