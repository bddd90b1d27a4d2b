import { slashed } from '@seamline/config';
import {
  programFormat,
  type LoadStep,
  type ModuleRequest,
  type PackageRequest,
  type ProgramFile,
  type StubForm,
} from '@seamline/runtime';
import { posix, relative } from 'node:path';
import { digest } from '../cache';
import type { Statement } from '../link/effects/heap';
import type { Linked } from '../link/link';
import type { ListedProcedure } from '../link/procedures';
import { SourceModule, type External } from '../source-module';
import type { Part } from '../unit/unit';
import { aliasesUsedBy } from './alias-users';
import { ambientNamesOf } from './ambient-names';
import { localModule, print, remoteModule } from './module-files';

export const relativePath = (from: string, to: string): string => slashed(relative(from, to));

/** The code that one program holds: all of an app's, or one service's share. */
export interface Contents {
  graphs: Linked['graphs'];
  remote: ReadonlyMap<SourceModule, readonly Part[]>;
}

/** Where a program's files go. Paths are from the program's folder. */
export interface Destination {
  /** The source root. */
  source: string;
  /** Where stack traces say that a module's source is. */
  pathOf(module: SourceModule): string;
  /** How the runtime finds the package that one of a module's requests names. */
  packageOf(module: SourceModule, request: number): ModuleRequest;
  /** Files are named by their content, so one that is there need not be made again. */
  ensure(name: string, make: () => string): void;
  /** File names, cached between builds: an edit leaves most modules and their imports unchanged. */
  localNames?: WeakMap<
    SourceModule,
    { targets: SourceModule['targets']; source: string; name: string }
  >;
}

const isPackage = (request: ModuleRequest): request is PackageRequest =>
  typeof request === 'object' && request !== null && 'package' in request;

/** What a wrapper gives may have any `length`. */
const formOf = ({ signature, procedure }: ListedProcedure): StubForm => [
  signature && !signature.isWrapped ? signature.of.length : 0,
  procedure.stream === 'generator',
];

/** Writes the modules and tables of `contents`, and returns the program that names them. */
export function writeProgram(linked: Linked, contents: Contents, to: Destination): ProgramFile {
  const { source } = to;
  function packageOf(module: SourceModule, index: number): ModuleRequest {
    const request = to.packageOf(module, index);
    const { file } = module.request(index)!;
    const aliases = file ? aliasesUsedBy(file, linked.ownAliases) : [];
    return isPackage(request) && aliases.length > 0 ? { ...request, aliases } : request;
  }
  const requestsOf = (module: SourceModule): ModuleRequest[] =>
    module.unit.requests.map((specifier, index) => {
      const target = module.request(index);
      if (!target) return { missing: specifier };
      if (target instanceof SourceModule) return target.id;
      return packageOf(module, index);
    });

  function nameOf(module: SourceModule, parts?: readonly Part[]): string {
    const { id, key } = module;
    const shape = JSON.stringify([
      requestsOf(module),
      parts?.map(({ start }) => start),
      ambientNamesOf(module),
    ]);
    const stem = posix
      .basename(id)
      .replace(/\.\w+$/, '')
      .replace(/[^\w.-]/g, '_');
    return `modules/${stem}.${digest(key, id, source, shape)}.${parts ? 'remote' : 'local'}.js`;
  }

  function localName(module: SourceModule): string {
    const { targets } = module;
    const known = to.localNames?.get(module);
    if (known?.targets === targets && known.source === source) return known.name;
    const name = nameOf(module);
    to.localNames?.set(module, { targets, source, name });
    return name;
  }

  /** @param parts for a `.remote.js` */
  function writeModule(module: SourceModule, parts?: readonly Part[]): string {
    const name = parts ? nameOf(module, parts) : localName(module);
    to.ensure(name, () => {
      const { unit } = module;
      const requests = requestsOf(module);
      const url = `../${to.pathOf(module)}`.split('/').map(encodeURIComponent).join('/');
      return print(
        unit,
        parts ? remoteModule(module, requests, parts) : localModule(module, requests),
        url,
      );
    });
    return name;
  }

  function writeTable(graph: string, kind: string, table: object): string {
    const text = `module.exports = ${JSON.stringify(table, undefined, 2)};`;
    const name = `segments/${digest(text)}/${graph}.segment.${kind}.js`;
    to.ensure(name, () => text);
    return name;
  }

  const locals = new Map<SourceModule, string>();
  const localFile = (module: SourceModule): string =>
    locals.get(module) ?? locals.set(module, writeModule(module)).get(module)!;

  const stepsOf = (statements: readonly Statement[]): LoadStep[] =>
    statements.map(({ module, part }) => [
      module.id,
      contents.remote.get(module)?.indexOf(part) ?? -1,
    ]);

  const program: ProgramFile = {
    format: programFormat,
    source,
    procedures: linked.procedures.map(({ procedure }) => procedure),
    stubs: {},
    remote: {},
    graphs: {},
    packages: {},
  };
  for (const [module, index, { package: specifier }] of packageImports(linked)) {
    const request = !Object.hasOwn(program.packages!, specifier) && packageOf(module, index);
    if (request && isPackage(request)) {
      program.packages![specifier] = request;
    }
  }
  for (const { name, model, locals, steps } of contents.graphs) {
    const files = Object.fromEntries([...locals].map((module) => [module.id, localFile(module)]));
    program.graphs[name] = {
      repository: writeTable(name, 'repository', files),
      model: writeTable(name, 'worker', model),
      steps: Object.fromEntries([...steps].map(([{ id }, each]) => [id, stepsOf(each)])),
    };
  }
  for (const [module, parts] of contents.remote) {
    const arrivals = parts.flatMap((part, index): [number, LoadStep[]][] => {
      const steps = linked.arrivals.get(part);
      return steps ? [[index, stepsOf(steps)]] : [];
    });
    const file = writeModule(module, parts);
    const code = codeDigest(module, parts);
    program.remote[module.id] =
      arrivals.length > 0
        ? [file, digest(code, JSON.stringify(arrivals)), Object.fromEntries(arrivals)]
        : [file, code];
  }
  for (const [module, functions] of linked.ownership.functions) {
    program.stubs[module.id] = Object.fromEntries(
      [...functions].map(([name, { by, owners, methods }]) => {
        const service = methods && {
          methods: [...methods].map(([method, each]): [string, string, StubForm] => [
            method,
            each.procedure.key,
            formOf(each),
          ]),
          others: by.service!.others,
        };
        return [name, { key: by.procedure.key, form: formOf(by), owners: [...owners], service }];
      }),
    );
  }
  return program;
}

/** Each import of a package by a module that runs in some graph. */
export function* packageImports({ graphs }: Linked): Generator<[SourceModule, number, External]> {
  for (const module of new Set(graphs.flatMap(({ locals }) => [...locals]))) {
    for (const index of module.unit.requests.keys()) {
      const target = module.request(index);
      if (target && !(target instanceof SourceModule)) yield [module, index, target];
    }
  }
}

/** A digest of the code of `parts`, which does not change when the lines around them move. */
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
