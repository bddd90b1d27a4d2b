import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig, type Plugin } from 'vitest/config';

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const paths: Record<string, [string]> = JSON.parse(readFileSync(at('tsconfig.base.json'), 'utf8'))
  .compilerOptions.paths;

// Nx forces colour on its tasks. The programs that tests start would inherit that.
if (process.env['NX_TASK_TARGET_PROJECT']) delete process.env['FORCE_COLOR'];

/** Only tests that import the built package need its plugin. A library's run without a build. */
async function builtPlugins(): Promise<Plugin[]> {
  const built = new URL('dist/vite.js', import.meta.url);
  return existsSync(built) ? (await import(built.href)).seamline() : [];
}

export default defineConfig(async ({ mode }) => ({
  plugins: mode === 'unit' ? [] : await builtPlugins(),
  resolve: {
    // `seamline` itself is left to the package's exports, so that tests meet what users install.
    alias: Object.entries(paths).map(([name, [target]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: at(target),
    })),
  },
  oxc: { target: 'node20' },
  test: {
    silent: 'passed-only' as const,
    include: ['**/*.test.ts'],
    exclude: [...defaultExclude, '**/{dist,coverage,.nx,.seamline,.tmp}/**'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
}));
