import { BuildError, readApp, readText } from '@seamline/config';
import { realpathSync } from 'node:fs';
import { join, posix, relative } from 'node:path';

/** Paths are from the workspace's root, with forward slashes. */
export interface SegmentFacts {
  name: string;
  /** Its project's folder, which need not exist: the manifest's path without `.json`. */
  root: string;
  manifest: string;
  /** The source files that run in it, or that it takes types, classes or constants from. */
  files: string[];
  /** The roots of the segments that it calls. */
  calls: string[];
}

/** What Nx needs to know of an app. */
export interface AppFacts {
  root: string;
  segments: SegmentFacts[];
  /** Its source files that belong to no segment, such as middleware. */
  files: string[];
  /** Globs of what else a build reads. */
  settings: string[];
  /** The variables that its `seamline.json` reads. */
  variables: string[];
}

/** Never fails on a mistake in the app: that would stop every Nx command, for every project. */
export async function factsOf(workspace: string, config: string): Promise<AppFacts> {
  const root = posix.dirname(config);
  try {
    return await survey(realpathSync(workspace), root);
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    // Its targets fail with this same error, and a failure is not cached.
    return { root, segments: [], files: [], settings: [], variables: [] };
  }
}

async function survey(workspace: string, root: string): Promise<AppFacts> {
  const { segmentGraph, surveyApp } = await import('@seamline/compiler');
  const inside = (files: Iterable<string>): string[] =>
    [...files]
      .map((file) => relative(workspace, file).replaceAll('\\', '/'))
      .filter((path) => !/^\.\.\/|^\w:/.test(path))
      .sort();

  // Nx does not watch this folder, so writing to it sets off no new graph.
  const cache = join(workspace, '.nx', 'workspace-data', 'seamline');
  const found = await surveyApp({ ...readApp(join(workspace, root)), cache });
  const { app, linked, configs } = found;
  const { calls } = segmentGraph(found);
  const [folder] = inside([app.segments]);
  const rootOf = (name: string): string => posix.join(folder!, name);

  const claimed = new Set<string>();
  const segments = (folder === undefined ? [] : app.manifests).map(({ name, file }) => {
    const graph = linked.graphs.find((each) => each.name === name)!;
    const called = calls.filter(({ from }) => from === name).map(({ to }) => to);
    const isCalled = (module: (typeof linked.modules)[number]): boolean =>
      !graph.locals.has(module) &&
      called.some((to) => linked.ownership.modules.get(module)?.has(to));
    const modules = new Set(graph.locals);
    for (const { targets } of modules) {
      for (const target of targets.values()) {
        if (target && 'unit' in target && !isCalled(target)) modules.add(target);
      }
    }
    const files = inside([...modules].map((module) => module.file));
    for (const each of files) claimed.add(each);
    return {
      name,
      root: rootOf(name),
      manifest: inside([file])[0]!,
      files,
      calls: called.map(rootOf),
    };
  });

  const text = readText(join(app.root, 'seamline.json'));
  const assets = (app as { assets?: string | { value: string } }).assets;
  return {
    root,
    segments,
    files: inside(linked.modules.map(({ file }) => file)).filter((each) => !claimed.has(each)),
    settings: [
      ...(folder === undefined ? [] : [posix.join(folder, '*.json')]),
      ...inside(configs),
      'tsconfig*.json',
      ...inside(assets ? [typeof assets === 'string' ? assets : assets.value] : []).map((each) =>
        posix.join(each, '**/*'),
      ),
    ],
    variables: [...new Set([...text.matchAll(/\$\{(\w+)/g)].map(([, name]) => name!))],
  };
}
