import { posix } from 'node:path';
import { jsonOf, pathFrom, stagedTextOf, type FileTree } from './files';
import type { Layout } from './layout';

export type TestRunner = 'vitest' | 'jest';

const runners: readonly TestRunner[] = ['vitest', 'jest'];

function dependsOn(files: FileTree, folder: string, name: string): boolean {
  const path = posix.join(folder, 'package.json');
  const { dependencies, devDependencies } = jsonOf<Record<string, object>>(files, path);
  return name in { ...dependencies, ...devDependencies };
}

const hasConfig = (files: FileTree, folder: string, runner: TestRunner): boolean =>
  files.children(folder).some((name) => name.startsWith(`${runner}.config.`));

/** `folder` and those above it, short of the workspace's root. */
const foldersUpFrom = (folder: string): string[] =>
  /^[./]*$/.test(folder) ? [] : [folder, ...foldersUpFrom(posix.dirname(folder))];

/** The runner that is nearest to the app's sources, by its config file or else as a dependency. */
export function testRunnerOf(files: FileTree, { app, source }: Layout): TestRunner | undefined {
  for (const folder of new Set([...foldersUpFrom(source), app, '.'])) {
    const found =
      runners.find((each) => hasConfig(files, folder, each)) ??
      runners.find((each) => dependsOn(files, folder, each));
    if (found) return found;
  }
  return undefined;
}

/** Whether a Jest config in `folder`, in a file of its own or in package.json, covers what is below. */
const configuresJest = (files: FileTree, folder: string): boolean =>
  hasConfig(files, folder, 'jest') || 'jest' in jsonOf(files, posix.join(folder, 'package.json'));

/**
 * Jest runs only the tests that a config covers, and under Nx's preset each project has its own. These
 * files give the new segment `name` one, unless it is covered.
 */
export function jestProject(files: FileTree, name: string, source: string): Map<string, string> {
  const first = (...paths: string[]): string | undefined =>
    paths.find((each) => files.exists(each));
  const preset = first('jest.preset.js', 'jest.preset.cjs');
  const usesSwc = dependsOn(files, '.', '@swc/jest');
  const isCovered = [...foldersUpFrom(source), ...(preset ? [] : ['.'])].some((each) =>
    configuresJest(files, each),
  );
  if (isCovered || !(preset || usesSwc || dependsOn(files, '.', 'ts-jest'))) return new Map();

  const folder = posix.join(source, name);
  const transform = usesSwc
    ? `['@swc/jest', { swcrc: false, jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }]`
    : // Nx's plugin fails on options that are written here in place of a path.
      `['ts-jest', { tsconfig: '<rootDir>/tsconfig.spec.json' }]`;
  const config = `module.exports = {
  displayName: 'segment-${name}',${preset ? `\n  preset: '${pathFrom(folder, preset)}',` : ''}
  testEnvironment: 'node',
  transform: {
    '^.+\\\\.[cm]?[jt]s$': ${transform},
  },
};
`;
  const written = new Map([[posix.join(folder, 'jest.config.cjs'), config]]);
  const addJson = (file: string, value: object): unknown =>
    written.set(posix.join(folder, file), `${JSON.stringify(value, undefined, 2)}\n`);
  if (!usesSwc) {
    const base = first('tsconfig.base.json', 'tsconfig.json');
    addJson('tsconfig.spec.json', {
      extends: base && pathFrom(folder, base),
      compilerOptions: { allowJs: true, esModuleInterop: true, isolatedModules: true },
    });
  }
  if (files.exists('nx.json')) {
    const isInferred = stagedTextOf(files, 'nx.json').includes('@nx/jest/plugin');
    const test = { command: 'jest', options: { cwd: '{projectRoot}' } };
    addJson('project.json', {
      name: `segment-${name}`,
      targets: isInferred ? undefined : { test },
    });
  }
  return written;
}
