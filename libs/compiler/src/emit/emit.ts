import { programFormat, type ModuleRequest, type ProgramFile } from '@seamline/runtime';
import { join, posix, relative } from 'node:path';
import { digest, type Cache } from '../cache';
import { remoteParts, type Linked } from '../link/link';
import { SourceModule } from '../source-module';
import { compilerStamp } from '../sources';
import type { Part } from '../unit/unit';
import { localModule, print, remoteModule } from './module-files';

const slashed = (from: string, to: string): string => relative(from, to).replaceAll('\\', '/');

/** Writes what the runtime loads, as far as it is not there yet. Returns the program's file. */
export function emit(linked: Linked, sourceRoot: string, cache: Cache): string {
  const folder = join(cache.folder, 'code');
  const source = slashed(folder, sourceRoot);

  const requestsOf = (module: SourceModule): ModuleRequest[] =>
    module.unit.requests.map((_, index) => {
      const target = module.request(index);
      if (!target || target instanceof SourceModule) return target?.id ?? null;
      return { package: target.package, path: target.file && slashed(sourceRoot, target.file) };
    });

  /** @param parts for a `.remote.js` */
  function writeModule(module: SourceModule, parts?: readonly Part[]): string {
    const { id, key, unit } = module;
    const requests = requestsOf(module);
    const hash = digest(
      key,
      id,
      source,
      JSON.stringify([requests, parts?.map(({ start }) => start)]),
    );
    const stem = posix
      .basename(id)
      .replace(/\.\w+$/, '')
      .replace(/[^\w.-]/g, '_');
    const name = `modules/${stem}.${hash}.${parts ? 'remote' : 'local'}.js`;
    cache.ensure(`code/${name}`, () => {
      const url = slashed(join(folder, 'modules'), module.file)
        .split('/')
        .map(encodeURIComponent)
        .join('/');
      return print(
        unit,
        parts ? remoteModule(unit, requests, parts) : localModule(unit, requests),
        url,
      );
    });
    return name;
  }

  function writeTable(graph: string, kind: string, table: object): string {
    const text = `module.exports = ${JSON.stringify(table, undefined, 2)};`;
    const name = `segments/${digest(text)}/${graph}.segment.${kind}.js`;
    cache.ensure(`code/${name}`, () => text);
    return name;
  }

  const locals = new Map<SourceModule, string>();
  const localFile = (module: SourceModule): string =>
    locals.get(module) ?? locals.set(module, writeModule(module)).get(module)!;

  const program: ProgramFile = {
    format: programFormat,
    source,
    procedures: linked.procedures.map(({ procedure }) => procedure),
    stubs: {},
    remote: {},
    graphs: {},
  };
  for (const { name, model, locals } of linked.graphs) {
    const files = Object.fromEntries([...locals].map((module) => [module.id, localFile(module)]));
    program.graphs[name] = {
      repository: writeTable(name, 'repository', files),
      model: writeTable(name, 'worker', model),
    };
  }
  for (const [module, parts] of remoteParts(linked, linked.graphs, linked.modules)) {
    program.remote[module.id] = [writeModule(module, parts), codeDigest(module, parts)];
  }
  for (const [module, functions] of linked.ownership.functions) {
    program.stubs[module.id] = Object.fromEntries(
      [...functions].map(([name, { by, owners }]) => [
        name,
        { key: by.procedure.key, owners: [...owners] },
      ]),
    );
  }

  const text = JSON.stringify(program);
  const name = `program.${digest(compilerStamp(), text)}.json`;
  cache.write(`code/${name}`, text);
  return join(folder, name);
}

/** Stays the same while the code of `parts` does, however the lines around them move. */
function codeDigest(module: SourceModule, parts: readonly Part[]): string {
  const { js, exports, stars } = module.unit;
  const target = (index: number): unknown => {
    const found = module.request(index);
    return found instanceof SourceModule ? found.id : found;
  };
  const passedOn = Object.values(exports).flatMap((from) =>
    typeof from === 'string' ? [] : [from[0]],
  );
  const code = parts.map(({ start, end, uses }) => [
    js.slice(start, end),
    uses.map(([index, name]) => [target(index), name]),
  ]);
  return digest(JSON.stringify([code, exports, [...stars, ...passedOn].map(target)]));
}
