import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { seamline } from 'seamline/vite';
import { defineConfig } from 'vitest/config';

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const paths: Record<string, [string]> = JSON.parse(readFileSync(at('tsconfig.base.json'), 'utf8'))
  .compilerOptions.paths;

export default defineConfig({
  plugins: [seamline()],
  resolve: {
    // `seamline` itself is left to the package's exports, so that tests meet what users install.
    alias: Object.entries(paths)
      .filter(([name]) => name.startsWith('@'))
      .map(([name, [target]]) => ({ find: name, replacement: at(target) })),
  },
  oxc: { target: 'node20' },
  test: {
    silent: 'passed-only',
    include: ['{apps,libs,segments,tools}/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Many tests drive real processes on shared cores. The report marks a test that needed its retry.
    retry: process.env['CI'] ? 1 : 0,
  },
});
