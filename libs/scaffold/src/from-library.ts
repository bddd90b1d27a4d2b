import { analyseApp, type AppAnalysis, type Linked, type SourceModule } from '@seamline/compiler';
import {
  completeApp,
  displayPath,
  readApp,
  type Access,
  type App,
  type Manifest,
} from '@seamline/config';
import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, posix } from 'node:path';
import {
  distinct,
  exportsOf,
  importedFrom,
  listens,
  reachedFrom,
  throwIfBroken,
  type CutExport,
} from './cut';
import { create, ScaffoldError, type FileTree } from './files';
import { findLibrary, pathKey } from './find-library';
import type { Layout } from './layout';
import { isInside, outsideImporters } from './outside-importers';
import { callsInto, copiesOf, cyclesThrough, findingsOf } from './price';
import { manifestSchemaLine } from './schema-link';

/** A manifest's content: for each module, the settings of each export. */
type Listings = Map<string, Map<string, { access: Access; as?: string }>>;

/** Stands for the code that uses the new segment and is in no segment yet. */
const restName = 'the rest of the code';

/** Writes the manifest for a library, a folder or a server, and says what the cut costs. */
export async function listLibrary(
  files: FileTree,
  layout: Layout,
  name: string,
  from: string,
  access: Access,
): Promise<string[]> {
  // The cache goes here, so that a dry run leaves nothing behind.
  const scratch = mkdtempSync(join(tmpdir(), 'seamline-'));
  try {
    const root = realpathSync(files.root);
    const app = { ...appAt(root, layout, scratch), cache: scratch };
    const { folder, entry, notes } = findLibrary(files, from, app.source);
    const path = posix.join(layout.segments, `${name}.json`);
    const keyOf = (file: string): string =>
      file === entry?.file ? entry.specifier : pathKey(app.source, file);
    const bare = (all: readonly string[]): Listings =>
      new Map(all.map((file) => [keyOf(file), new Map()]));
    const analyseWith = (own: Listings, rest: readonly string[]): Promise<AppAnalysis> => {
      const added = [
        manifestOf(name, join(root, path), own),
        manifestOf(restName, join(scratch, 'rest.json'), bare(rest)),
      ];
      return analyseApp({ ...app, manifests: [...app.manifests, ...added] });
    };

    const search = folder ? outsideImporters(root, folder) : undefined;
    const outside = search?.files ?? [];
    const { linked } = await analyseWith(bare(entry ? [entry.file] : []), outside);
    const main = entry && moduleAt(entry.file, linked);
    const importers = linked.modules.filter(({ file }) => outside.includes(file));
    throwIfBroken([
      ...(main ? reachedFrom([main]) : importers),
      ...[...reachedFrom(importers)].filter(({ file }) => isInside(folder!, file)),
    ]);
    const used = [
      ...(main ? exportsOf(main, linked) : []),
      ...(folder ? importedFrom(folder, importers, linked) : []),
    ];
    const exports = distinct(used);
    const calls = exports.filter(({ kind }) => kind === 'call');
    const isServer = calls.length === 0 && !!main && listens(main);
    if (calls.length === 0 && !isServer) throw nothingToList(name, main?.file, folder, exports);

    const listed = new Set([
      ...(main ? [main] : []),
      ...used.flatMap(({ kind, module }) => (kind === 'call' ? module : [])),
    ]);
    const listings = bare([...listed].map(({ file }) => file));
    for (const each of calls) {
      listings.get(keyOf(each.module.file))!.set(each.name, { access, as: freeName(each, calls) });
    }
    create(files, new Map([[path, textOf(listings, manifestSchemaLine(files, layout))]]));

    const before = await analyseApp(app);
    const placed = new Set(
      [...before.linked.graphs.flatMap(({ locals }) => [...locals]), ...reachedFrom(listed)].map(
        ({ file }) => file,
      ),
    );
    const after = await analyseWith(
      listings,
      outside.filter((file) => !placed.has(file)),
    );
    const names = after.linked.procedures
      .filter(({ procedure }) => procedure.segments.includes(name))
      .map(({ procedure }) => procedure.fqn);
    return [
      isServer
        ? `${name} runs the server that ${displayPath(main.file)} starts. Its imports of other segments are calls.`
        : `The procedures of ${name} are ${access}: ${names.join(', ')}.`,
      ...(isServer || access === 'public'
        ? []
        : [`To open one to outside callers, make it "public" in ${path}.`]),
      ...(folder ? callsInto(folder, importers, linked) : []),
      ...(isServer ? [] : copiesOf(exports)),
      ...(folder ? cyclesThrough(folder, listed) : []),
      ...notes,
      ...(search?.notes ?? []),
      ...(await findingsOf(before, after, name)),
    ];
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** The app as it is on disk, or an empty one where its folders are yet to be written. */
function appAt(root: string, layout: Layout, empty: string): App {
  const [folder, segments, source] = [layout.app, layout.segments, layout.source].map((each) =>
    join(root, each),
  ) as [string, string, string];
  if (existsSync(join(folder, 'seamline.json')) && existsSync(segments)) return readApp(folder);
  const value = existsSync(segments) ? segments : empty;
  const placed = { value, place: { file: value } };
  return { ...completeApp(folder, { segments: placed, source: placed }, {}, []), source };
}

function moduleAt(file: string, { modules }: Linked): SourceModule {
  const module = modules.find((each) => each.file === file);
  if (module && !module.isCommonJs) return module;
  throw new ScaffoldError(`${displayPath(file)} is CommonJS. Write it with import and export.`);
}

function nothingToList(
  name: string,
  entry: string | undefined,
  folder: string | undefined,
  exports: readonly CutExport[],
): ScaffoldError {
  const plain = exports.filter(({ kind }) => kind === 'function').map((each) => each.name);
  const cause = entry
    ? `${displayPath(entry)} exports no async function or service object, and starts no server`
    : `${displayPath(folder!)} has no entry, and no code outside it imports an async function or a service object from it`;
  const other = entry ? 'Export one.' : 'Name the file whose exports should be listed.';
  const fix = plain.length > 0 ? `Add "async" to one of: ${plain.join(', ')}.` : other;
  return new ScaffoldError(`${cause}, so ${name} would have no procedure. ${fix}`);
}

/** Two files of one folder may export the same name, which would give both one FQN. */
function freeName(one: CutExport, all: readonly CutExport[]): string | undefined {
  const nameOf = ({ name, origin }: CutExport): string => (name === 'default' ? origin.name : name);
  const pathOf = (each: CutExport): string => posix.join(each.module.id, '..', nameOf(each));
  const isTaken =
    nameOf(one) !== '__default' && all.some((each) => each !== one && pathOf(each) === pathOf(one));
  return isTaken
    ? `${basename(one.module.file)
        .replace(/\.\w+$/, '')
        .replace(/[\s@?#]/g, '_')}.${nameOf(one)}`
    : undefined;
}

function manifestOf(name: string, file: string, listings: Listings): Manifest {
  const place = { file };
  const modules = [...listings].map(([specifier, exports]) => ({
    specifier,
    place,
    listings: [...exports].map(([each, settings]) => ({
      ...settings,
      export: each,
      version: '0.0.0',
      idempotent: false,
      place,
    })),
  }));
  return { name, file, modules };
}

function textOf(listings: Listings, schemaLine: string): string {
  const modules = [...listings].map(([specifier, exports]) => {
    const lines = [...exports].map(([name, { access, as }]) => {
      const more = as ? `, "as": ${JSON.stringify(as)}` : '';
      return `    ${JSON.stringify(name)}: { "access": "${access}"${more} }`;
    });
    return `  ${JSON.stringify(specifier)}: {${lines.length > 0 ? `\n${lines.join(',\n')}\n  ` : ''}}`;
  });
  return `{\n${schemaLine}${modules.join(',\n')}\n}\n`;
}
