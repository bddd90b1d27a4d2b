import { ModuleKeys, tagOf, type Class, type Classes } from '@seamline/codec';
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { isAbsolute, join, posix, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { loadCompiled } from '../program/compiled-files';
import type { Program, SegmentModel, StubForm } from '../program/program';
import { resolveFromSources } from './caller-resolution';
import type { LocalModule, ModuleRequest, Namespace, RemoteModule } from './compiled-module';
import { restoreFunctionText } from './function-text';
import { GraphPackages } from './graph-packages';
import type { HostGlobals } from './host-globals';
import { LocalRecord } from './local-record';
import type { Dependency, ModuleRecord } from './module-record';
import { resolveLeniently } from './node-resolution';
import { Package, packageFor } from './packages';
import { RemoteRecord } from './remote-record';
import { serviceStub } from './service-stub';
import { mapStacks } from './stacks';

interface GraphOptions {
  name: string;
  program: Program;
  hostGlobals: HostGlobals;
  /** The graph that holds the host's `resources`. */
  resources?: ModuleGraph;
  call(key: string, args: unknown[]): unknown;
  /** For a graph that runs no module whole, and only supplies the classes that its owner lacks. */
  borrow?(module: string, name: string): unknown;
  /** The symbols and side tables of that owner. */
  keys?: ModuleKeys;
}

const asyncFunctions = Object.getPrototypeOf(async () => {}) as object;
const asyncGenerators = Object.getPrototypeOf(async function* () {}) as object;

const read = new WeakMap<Program, Map<string, unknown>>();

/** A compiled file holds no state, so a thread reads it once however many graphs use it. */
function readCompiled<T>(program: Program, file: string): T {
  let files = read.get(program);
  if (!files) read.set(program, (files = new Map()));
  if (!files.has(file)) {
    mapStacks();
    resolveFromSources();
    restoreFunctionText();
    files.set(file, loadCompiled(join(program.folder, file)));
  }
  return files.get(file) as T;
}

/** The source files that an import of `path` may mean. */
function candidatesFor(path: string): string[] {
  const stem = path.replace(/\.[cm]?js$/, '');
  const endings = ['.ts', '.js', '.mts', '.mjs', '.tsx', '/index.ts', '/index.js'];
  return [path, ...endings.map((ending) => stem + ending)];
}

/** The modules of one segment, evaluated afresh for it, and the classes that they declare. */
export class ModuleGraph implements Classes {
  readonly name: string;
  readonly model: SegmentModel;
  readonly hostGlobals: HostGlobals;
  readonly keys: ModuleKeys;
  readonly packages: GraphPackages;
  program: Program;
  /** The `.local.js` of each module that runs whole here. */
  readonly #files: Record<string, string>;
  readonly #records = new Map<string, ModuleRecord>();
  // Made on first use, here and in the classes that a graph owns. Each simulated run has new graphs, and
  // all that those hold is copied twice by the collector before it is freed.
  #stubs: Map<string, unknown> | undefined;
  #found: Map<string, Class> | undefined;
  #ids: WeakMap<object, string> | undefined;

  constructor(private readonly options: GraphOptions) {
    this.name = options.name;
    this.program = options.program;
    this.hostGlobals = options.hostGlobals;
    const { resources } = options;
    this.packages = new GraphPackages(this, !!options.borrow, resources?.packages);
    this.keys =
      options.keys ??
      new ModuleKeys(
        resources && { keys: resources.keys, has: (id) => resources.model.modules.includes(id) },
      );
    const { model, repository } = this.program.graphs[this.name]!;
    this.model = readCompiled(this.program, model);
    this.#files = options.borrow ? {} : readCompiled(this.program, repository);
  }

  /** The exports of a module, after it and its imports have run. */
  async import(id: string): Promise<Namespace> {
    return this.load(this.resolve(id, this.name));
  }

  async load(dependency: Dependency): Promise<Namespace> {
    if (dependency instanceof LocalRecord) await dependency.load();
    else if (dependency instanceof Package) await this.loadPackage(dependency);
    for (const step of dependency instanceof RemoteRecord ? dependency.importSteps() : []) {
      if (typeof step === 'function') step();
      else await this.load(step);
    }
    return dependency.namespace;
  }

  loadPackage(found: Package): Promise<void> | undefined {
    if (found.isLoaded) return undefined;
    if (
      !found.needsImport &&
      this.hostGlobals.packages?.loadAtOnce(found.file, () => found.loadNow())
    )
      return undefined;
    const loading = found.load();
    return this.hostGlobals.waitFor?.(loading) ?? loading;
  }

  /** The owner's own copy of a class, if it has one. The graph must not make a second copy. */
  borrowed(module: string, name: string): unknown {
    return this.options.borrow?.(module, name);
  }

  resolve(request: ModuleRequest, importer: string): Dependency {
    if (request !== null && typeof request === 'object') {
      if ('missing' in request) return this.search(request.missing, importer);
      const substitute = this.hostGlobals.substitute?.(request.package);
      return substitute
        ? Package.of(substitute)
        : this.packages.note(
            request,
            packageFor(request, this.program.source, this.hostGlobals.packages),
          );
    }
    const record = request === null ? undefined : this.#record(request);
    if (record) return record;
    throw new Error(`${importer} imports ${request ?? 'a module'}, which is not in this build.`);
  }

  /** Resolves a specifier that was computed at run time, or that the build could not find. */
  search(specifier: string, importer: string): Dependency {
    if (isBuiltin(specifier)) {
      return this.resolve({ package: specifier.replace(/^(node:)?/, 'node:') }, importer);
    }
    const { source } = this.program;
    const file = specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier;
    const isRelative = specifier.startsWith('.');
    // Left to Node, one of the app's modules would run a second time, outside any segment.
    const id = isRelative
      ? this.#moduleAt(posix.join(posix.dirname(importer), specifier))
      : isAbsolute(file) && this.#moduleAt(relative(source, file).replaceAll('\\', '/'));
    if (id && Object.hasOwn(this.#files, id)) return this.#record(id)!;
    const from = resolve(source, importer);
    if (!id && !isRelative) {
      const url = resolveLeniently(specifier, from);
      const isFile = url.protocol === 'file:' && !url.search && !url.hash;
      const request = isFile
        ? { package: specifier, path: fileURLToPath(url) }
        : { package: url.href };
      return this.resolve(request, importer);
    }
    const error = new Error(
      `${importer} imports "${specifier}", which is not part of ${this.name}. Write the path in import() as a plain string, so that the build can follow it.`,
    );
    // Code that catches Node's error takes the module to be absent, so it must be so.
    const path = resolve(from, '..', specifier);
    if (id || candidatesFor(path).some((each) => existsSync(each))) throw error;
    error.message = `Cannot find module '${path}' imported from ${from}. If it exists in the sources, write its path in import() as a plain string, so that the build can follow it.`;
    throw Object.assign(error, { code: 'ERR_MODULE_NOT_FOUND', url: pathToFileURL(path).href });
  }

  /** The module that a path from the source root means, if it runs here or has procedures. */
  #moduleAt(path: string): string | undefined {
    return candidatesFor(path).find(
      (id) => Object.hasOwn(this.#files, id) || Object.hasOwn(this.program.stubs, id),
    );
  }

  #record(id: string): ModuleRecord | undefined {
    const { resources } = this.options;
    if (resources?.model.modules.includes(id)) return resources.#record(id);
    let record = this.#records.get(id);
    if (record) return record;
    const { program } = this;
    if (Object.hasOwn(this.#files, id)) {
      record = new LocalRecord(id, readCompiled<LocalModule>(program, this.#files[id]!), this);
    } else if (Object.hasOwn(program.remote, id)) {
      const [file] = program.remote[id]!;
      record = new RemoteRecord(id, readCompiled<RemoteModule>(program, file), this);
    }
    if (record) this.#records.set(id, record);
    return record;
  }

  stubNames(module: string): string[] {
    return Object.keys(this.program.stubs[module] ?? {});
  }

  /** What stands in for a module's top-level name, if that is another segment's procedure. */
  stubFor(module: string, name: string): unknown {
    const stubs = this.program.stubs[module];
    if (!stubs || !Object.hasOwn(stubs, name)) return undefined;
    const { key, form, owners, service } = stubs[name]!;
    if (owners.includes(this.name)) return undefined;
    if (!this.#stubs?.has(key)) {
      const { call } = this.options;
      const stubOf = (title: string, callee: string, given?: StubForm): unknown => {
        const [length, isGenerator] = given ?? [0, false];
        const stub = (...args: unknown[]): unknown => call(callee, args);
        Object.defineProperties(stub, { name: { value: title }, length: { value: length } });
        // A real async function would add turns to each call, so it only has the class of one.
        return Object.setPrototypeOf(stub, isGenerator ? asyncGenerators : asyncFunctions);
      };
      const methods = service?.methods.map(([method, callee, own]): [string, unknown] => [
        method,
        stubOf(method, callee, own),
      ]);
      (this.#stubs ??= new Map()).set(
        key,
        methods ? serviceStub(name, methods, service!.others) : stubOf(name, key, form),
      );
    }
    return this.#stubs?.get(key);
  }

  /** `<module>#<class>`; or, for a class that a function made, `<module>#=<top-level name>`. */
  idOf(type: Class): string | undefined {
    let id = this.#ids?.get(type);
    if (id !== undefined) return id;
    const tag = tagOf(type.prototype);
    id = tag && !tag.nested ? `${tag.module}#${tag.name}` : this.#idByName((each) => each === type);
    if (id !== undefined) (this.#ids ??= new WeakMap()).set(type, id);
    return id ?? this.options.resources?.idOf(type);
  }

  functionIdOf(prototype: object): string | undefined {
    const isIt = (each: unknown): boolean =>
      typeof each === 'function' && each.prototype === prototype;
    const id = this.#ids?.get(prototype) ?? this.#idByName(isIt);
    if (id !== undefined) (this.#ids ??= new WeakMap()).set(prototype, id);
    return id ?? this.options.resources?.functionIdOf(prototype);
  }

  #idByName(isIt: (value: unknown) => boolean): string | undefined {
    for (const record of this.#records.values()) {
      const name = record.nameOf(isIt);
      if (name) return `${record.id}#=${name}`;
    }
    return undefined;
  }

  find(id: string): Class | undefined {
    let type = this.#found?.get(id);
    if (type) return type;
    type = this.findFunction(id);
    if (!type || !tagOf(type.prototype)) return undefined;
    (this.#found ??= new Map()).set(id, type);
    return type;
  }

  findFunction(id: string): Class | undefined {
    let type: Class | undefined;
    const cut = id.lastIndexOf('#');
    const record = this.#record(id.slice(0, cut));
    const name = id.slice(cut + 1);
    if (record instanceof RemoteRecord) record.prepareClass(name.replace(/^=/, ''));
    if (name.startsWith('=')) {
      record?.loadNow();
      type = record?.own[name.slice(1)] as Class | undefined;
    } else {
      type = record?.classNamed(name);
    }
    return typeof type === 'function' ? type : undefined;
  }

  /** Whether `next` changes any code that is loaded here. */
  isStale(next: Program): boolean {
    const differs = (pick: (program: Program) => unknown): boolean =>
      JSON.stringify(pick(this.program)) !== JSON.stringify(pick(next));
    return (
      differs(({ graphs }) => graphs[this.name]) ||
      [...this.#records].some(
        ([id, record]) =>
          differs(({ stubs }) => stubs[id]) ||
          (record instanceof RemoteRecord && differs(({ remote }) => remote[id]?.[1])),
      )
    );
  }

  adopt(next: Program): void {
    this.program = next;
  }
}
