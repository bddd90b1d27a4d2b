import type { CreateNodesContextV2, ProjectConfiguration, TargetConfiguration } from '@nx/devkit';
import { parse } from 'jsonc-parser';
import { existsSync, readFileSync } from 'node:fs';
import { basename, join, posix, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { AppFacts, SegmentFacts } from './app-facts';

/** Other names for the inferred targets. */
export interface PluginOptions {
  serveTargetName?: string;
  buildTargetName?: string;
  startTargetName?: string;
  checkTargetName?: string;
}

type Project = Omit<ProjectConfiguration, 'root'>;

const fromRoot = (path: string): string => `{workspaceRoot}/${path}`;
const escaped = (path: string): string => path.replace(/[[\]{}()!*?|+@]/g, '?');
const quoted = (path: string): string => (/^[\w@./+-]+$/.test(path) ? path : `"${path}"`);

/** Inputs for those of `files` that the project in `root` does not hold anyway. */
function inputsFor(files: readonly string[], root: string): string[] {
  return files
    .filter((file) => !file.startsWith(`${root}/`))
    .map((file) => fromRoot(escaped(file)));
}

/** The project of an app. */
export function appProject(
  context: CreateNodesContextV2,
  facts: AppFacts,
  options: PluginOptions,
): Project {
  const { workspaceRoot: workspace, nxJsonConfiguration: nxJson } = context;
  const { root, segments, files, settings, variables } = facts;
  const {
    serveTargetName = 'serve',
    buildTargetName = 'build',
    startTargetName = 'start',
    checkTargetName = 'check',
  } = options;
  const run = (command: string, description: string): TargetConfiguration => ({
    command: `${executable(workspace)} ${command} ${quoted(root)}`,
    metadata: { description, technologies: ['seamline'] },
  });
  // Git ignores a library's built output, so Nx knows it only through the task that makes it.
  const needsBuilds = [...files, ...segments.flatMap((each) => each.files)].some((file) =>
    /(^|\/)(dist|build|out)\/.*\.[cm]?js$/.test(file),
  );
  const first = needsBuilds ? { dependsOn: ['^build'] } : {};
  const inputs = ['default', '^default', ...variables.map((env) => ({ env }))];
  // In the named inputs, since `targetDefaults` in nx.json replaces the inputs of a target.
  const outside = [...settings.map(fromRoot), ...inputsFor(files, root)];
  const { default: all = ['{projectRoot}/**/*'], production = ['default'] } =
    nxJson.namedInputs ?? {};
  return {
    ...nameIn(workspace, root, basename(join(workspace, root))),
    projectType: 'application',
    namedInputs: { default: [...all, ...outside], production: [...production, ...outside] },
    targets: {
      [serveTargetName]: {
        ...run('serve', 'Run the app for development'),
        ...first,
        continuous: true,
      },
      [buildTargetName]: {
        ...run('build', 'Write self-contained output for production'),
        ...first,
        cache: true,
        inputs,
        outputs: ['{projectRoot}/dist'],
      },
      [startTargetName]: {
        ...run('start', 'Run the built app'),
        continuous: true,
        dependsOn: [buildTargetName],
      },
      [checkTargetName]: {
        ...run('check', 'Find what would break after a split'),
        ...first,
        cache: true,
        inputs,
      },
    },
  };
}

/** The project of a segment. A library that it lists stays a project of its own. */
export function segmentProject(workspace: string, facts: SegmentFacts, name: string): Project {
  const { root, manifest, files } = facts;
  const inputs = ['{projectRoot}/**/*', ...inputsFor([manifest, ...files], root)];
  return {
    ...nameIn(workspace, root, name),
    projectType: 'library',
    tags: ['seamline:segment'],
    // Both, since many workspaces give every `build` the inputs `production` and `^production`.
    namedInputs: { default: inputs, production: inputs },
    targets: {
      // `nx affected` learns of files outside a project's folder only from the inputs of a target.
      manifest: {
        executor: 'nx:noop',
        inputs: ['default'],
        metadata: { description: `Ties ${manifest} and its modules to this project` },
      },
    },
  };
}

/** The name that a folder's own files give it wins over ours. */
function nameIn(workspace: string, root: string, fallback: string): { name?: string } {
  if (existsSync(join(workspace, root, 'project.json'))) return {};
  const file = join(workspace, root, 'package.json');
  const own = existsSync(file) ? parse(readFileSync(file, 'utf8')) : undefined;
  return { name: own?.nx?.name ?? own?.name ?? fallback };
}

/** The command, which Nx finds among the workspace's binaries unless this is Seamline's own clone. */
function executable(workspace: string): string {
  if (existsSync(join(workspace, 'node_modules', '.bin', 'seamline'))) return 'seamline';
  const cli = relative(workspace, fileURLToPath(new URL('cli.js', import.meta.url)));
  return `node ${quoted(posix.normalize(cli.replaceAll('\\', '/')))}`;
}
