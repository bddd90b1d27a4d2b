import type { Class, ClassShape, Made, Maker, revival } from '@seamline/codec';

export type Namespace = Record<string, unknown>;

/** Code from outside the app, which belongs to the host. */
export interface PackageRequest {
  package: string;
  /** Where the compiler found it, from the source root. Without it, Node resolves the name. */
  path?: string;
  /** In a built service: its file, from whichever `node_modules` holds it. */
  installed?: string;
  /** The other names, such as `jitar`, under which it imports `seamline`. */
  aliases?: string[];
}

/** An import: one of the app's modules by its id, a package, or something that was not found. */
export type ModuleRequest = string | PackageRequest | { missing: string } | null;

/** A top-level name; or an index into `requests` with an export of that module, or `*` for all. */
export type ExportSource = string | [request: number, name: string];

/** What generated code is given, as `__seam`. */
export interface ModuleContext {
  /** The namespace of each request. */
  readonly imports: Record<number, Namespace>;
  /** The module's own top-level names. */
  readonly own: Namespace;
  readonly globals: object;
  readonly revival: typeof revival;
  readonly meta: {
    url: string;
    filename: string;
    dirname: string;
    resolve(specifier: string): string;
  };
  readonly require: NodeJS.Require;
  /** Adds accessors to `own`. */
  bind(accessors: object): void;
  tag(type: Class, shape: ClassShape): void;
  /** Records the instance that a function field is made for, and gives the function. */
  claim<T>(instance: object, field: T): T;
  /** Stands in for `Symbol` or a side table's class, where the module calls it. */
  maker(name: string, type: Maker, made: Made): Maker;
  /** `import()`, with a request's index where the compiler could read the specifier. */
  import(request: number | string, options?: ImportCallOptions): Promise<Namespace>;
}

interface Header {
  /** The first `eager` of them are static imports, in order. */
  requests: ModuleRequest[];
  eager: number;
  exports: Record<string, ExportSource>;
  /** The requests of `export *`. */
  stars: number[];
}

/** A `.local.js`: the whole module. It binds its names, yields, and then runs its body. */
export interface LocalModule extends Header {
  run(context: ModuleContext): Generator<void, void> | AsyncGenerator<void, void>;
}

/** One top-level statement of a `.remote.js`. */
export interface RemotePart {
  declares: string[];
  classes: string[];
  /** Parts of one group complete each other, as `const rates = new Map()` and `rates.set(…)` do. */
  group: number;
}

/** A `.remote.js`: those statements that other segments may need, each to run when first used. */
export interface RemoteModule extends Header {
  parts: RemotePart[];
  run(context: ModuleContext): (() => void)[];
}
