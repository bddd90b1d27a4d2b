import type { Tree } from '@nx/devkit';
import { readApp, segmentNameFault } from '@seamline/config';
import { realpathSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import { segmentFiles } from './segment-files';

interface Options {
  name: string;
  app?: string;
}

/** `nx g segment orders` */
export function segmentGenerator(tree: Tree, { name, app: folder = findApp(tree) }: Options): void {
  if (!/^[a-z][a-z0-9]*([.-][a-z0-9]+)*$/i.test(name) || segmentNameFault(name)) {
    const fault =
      segmentNameFault(name) ??
      `"${name}" must start with a letter, and hold only letters, digits, "." and "-".`;
    throw new Error(`The segment name ${fault}`);
  }
  const app = readApp(join(tree.root, folder));
  const inTree = (path: string): string =>
    relative(realpathSync(tree.root), path).replaceAll('\\', '/');
  const files = segmentFiles(name, {
    app: inTree(app.root),
    segments: inTree(app.segments),
    source: inTree(app.source),
  });
  const taken = [...files.keys()].find((path) => tree.exists(path));
  if (taken) throw new Error(`${taken} already exists. Choose another name, or delete it first.`);
  for (const [path, text] of files) tree.write(path, text);
}

function findApp(tree: Tree): string {
  const folders = ['.', ...tree.children('apps').map((name) => posix.join('apps', name))];
  const apps = folders.filter((each) => tree.exists(posix.join(each, 'seamline.json')));
  if (apps.length <= 1) return apps[0] ?? '.';
  throw new Error(`There are several apps: ${apps.join(', ')}. Choose one with --app.`);
}
