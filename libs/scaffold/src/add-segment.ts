import { packageManagerOf, segmentNameFault } from '@seamline/config';
import { posix } from 'node:path';
import { create, ScaffoldError, setJson, type FileTree } from './files';
import { checkName, chooseApp, manifestsIn, otherJson, type Layout } from './layout';
import { segmentFiles } from './segment-files';
import { jestProject, testRunnerOf } from './test-runner';

export interface SegmentOptions {
  name: string;
  /** The app's folder, or that folder's name. */
  app?: string;
  /** A library to make the segment of: its folder, its entry file or its import name. */
  from?: string;
  access?: 'public' | 'protected';
}

/** Scaffolds a segment, or lists a library as one. Returns notes to print. */
export async function addSegment(files: FileTree, options: SegmentOptions): Promise<string[]> {
  const { name, from, access } = options;
  checkName('segment', name);
  const problem = otherJson.test(`${name}.json`)
    ? `"${name}" would give ${name}.json, which is another tool's file.`
    : segmentNameFault(name);
  if (problem) throw new ScaffoldError(`The segment name ${problem} Choose another.`);
  if (access && from === undefined) throw new ScaffoldError('--access needs --from.');

  const layout = chooseApp(files, options.app);
  // On Windows and macOS, names that differ only in case are one file.
  for (const [other, file] of manifestsIn(files, layout.segments)) {
    if (other.toLowerCase() !== name.toLowerCase()) continue;
    throw new ScaffoldError(`${file} already exists. Choose another name, or delete it first.`);
  }

  const notes =
    from === undefined
      ? scaffold(files, name, layout)
      : await (
          await import('./from-library')
        ).listLibrary(files, layout, name, from, access ?? 'protected');
  if (layout.only && !layout.only.includes(name)) {
    setJson(files, posix.join(layout.app, 'seamline.json'), ['only'], [...layout.only, name]);
  }
  return notes;
}

function scaffold(files: FileTree, name: string, layout: Layout): string[] {
  const runner = testRunnerOf(files, layout);
  const { code, tests } = segmentFiles(files, name, layout, runner);
  const project =
    runner === 'jest' ? jestProject(files, name, layout.source) : new Map<string, string>();
  const folder = posix.join(layout.source, name);
  const command = `${packageManagerOf(files.root).exec} jest -c ${folder}/jest.config.cjs`;
  create(files, new Map([...code, ...tests, ...project]));
  return [
    `Once the app is served, ${name} answers at /rpc/${name}/hello?name=Ada.`,
    ...(project.size > 0 ? [`To run its tests: ${command}`] : []),
    ...(runner ? [] : ['No test was written, since neither Vitest nor Jest is a dependency.']),
  ];
}
