import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const dist = new URL('../../../dist/', import.meta.url);

/** The source files that these files of `dist/` load before they run, by esbuild's comments. */
function sourcesLoadedBy(...entries: string[]): string[] {
  const files = new Set(entries);
  const sources: string[] = [];
  for (const name of files) {
    const text = readFileSync(new URL(name, dist), 'utf8');
    for (const [, other] of text.matchAll(/^(?:import|export|\}) (?:.* )?"\.\/(.+)";$/gm))
      files.add(other!);
    for (const [, source] of text.matchAll(/^\/\/ (libs\/.+\.ts)$/gm)) sources.push(source!);
  }
  return sources;
}

const onlyForTests = /^libs\/simulator\/src\/(explore|orders|packages|report|virtual)\//;

test('a thread of serve loads the fault model, and no search, config or compiler', () => {
  const sources = sourcesLoadedBy('worker.js', 'fault-host.js');
  expect(sources).toContain('libs/simulator/src/faults/fault-model.ts');
  expect(sources.filter((path) => onlyForTests.test(path))).toEqual([]);
  expect(sources.filter((path) => /^libs\/(compiler|config|gateway)\//.test(path))).toEqual([]);
});

test('serve loads the fault controller, and no search', () => {
  const serve = readdirSync(dist).find((name) => name.startsWith('serve-'))!;
  const sources = sourcesLoadedBy('cli.js', serve);
  expect(sources).toContain('libs/simulator/src/real/fault-controller.ts');
  expect(sources.filter((path) => onlyForTests.test(path))).toEqual([]);
});
