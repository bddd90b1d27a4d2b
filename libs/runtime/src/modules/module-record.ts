import { claimFunction, revival, tagClass, type Class } from '@seamline/codec';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { LocalModule, ModuleContext, Namespace, RemoteModule } from './compiled-module';
import type { ModuleGraph } from './module-graph';
import { importMetaOf } from './node-resolution';
import { Package } from './packages';

export type Dependency = ModuleRecord | Package;
type Getter = () => unknown;

/** How many modules' top levels are on the stack. */
let loading = 0;

/** One module in one graph: its names, its exports and its classes. */
export abstract class ModuleRecord<
  Code extends LocalModule | RemoteModule = LocalModule | RemoteModule,
> {
  /** Its top-level names, as far as anyone else needs them. */
  readonly own: Namespace = Object.create(null) as Namespace;
  protected readonly classes = new Map<string, Class>();
  readonly #dependencies: Dependency[] = [];
  #namespace: Namespace | undefined;

  constructor(
    readonly id: string,
    protected readonly code: Code,
    protected readonly graph: ModuleGraph,
  ) {}

  /** Makes the module's exports usable before this returns. */
  abstract loadNow(): Namespace;

  /** The class that the compiler tagged as `name`. */
  abstract classNamed(name: string): Class | undefined;

  /** The name under which this module holds such a value, among those that have been evaluated. */
  abstract nameOf(isIt: (value: unknown) => boolean): string | undefined;

  /** How a re-export reads from the module that it names. */
  protected abstract reach(dependency: Dependency): Namespace;

  /** Runs some of the module's top level. */
  protected runTopLevel<T>(code: () => T): T {
    loading++;
    try {
      return code();
    } finally {
      loading--;
    }
  }

  dependency(index: number): Dependency {
    return (this.#dependencies[index] ??= this.graph.resolve(this.code.requests[index]!, this.id));
  }

  get namespace(): Namespace {
    if (this.#namespace) return this.#namespace;
    const namespace = (this.#namespace = Object.create(null) as Namespace);
    Object.defineProperty(namespace, Symbol.toStringTag, { value: 'Module' });
    this.publish();
    return namespace;
  }

  /**
   * Adds every export that is known by now. Those of `export *` from a package are added once it
   * has loaded.
   */
  protected publish(): void {
    const namespace = this.namespace;
    // Sorted, as the keys of a namespace are.
    for (const [name, get] of [...this.#exports(new Set())].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (!(name in namespace)) Object.defineProperty(namespace, name, { enumerable: true, get });
    }
  }

  #exports(seen: Set<ModuleRecord>): Map<string, Getter> {
    const exports = new Map<string, Getter>();
    if (seen.has(this)) return exports;
    seen.add(this);
    for (const index of this.code.stars) {
      const from = this.dependency(index);
      const names =
        from instanceof Package ? Object.keys(this.reach(from)) : from.#exports(seen).keys();
      for (const name of names) {
        if (name !== 'default' && !exports.has(name)) exports.set(name, this.#through(index, name));
      }
    }
    for (const [name, source] of Object.entries(this.code.exports)) {
      exports.set(name, typeof source === 'string' ? this.#own(source) : this.#through(...source));
    }
    return exports;
  }

  #own(name: string): Getter {
    const stub = this.graph.stubFor(this.id, name);
    return stub ? () => stub : () => this.own[name];
  }

  #through(index: number, name: string): Getter {
    let from: Namespace | undefined;
    return () => {
      from ??= this.reach(this.dependency(index));
      return name === '*' ? from : from[name];
    };
  }

  protected context(imports: Record<number, Namespace>): ModuleContext {
    const { id, graph, own } = this;
    const filename = (): string => resolve(graph.program.source, id);
    let meta: ModuleContext['meta'] | undefined;
    return {
      imports,
      own,
      revival,
      claim: claimFunction,
      globals: graph.hostGlobals.globals,
      get meta() {
        return (meta ??= importMetaOf(filename()));
      },
      get require() {
        return createRequire(filename());
      },
      bind: (accessors) =>
        Object.defineProperties(own, Object.getOwnPropertyDescriptors(accessors)),
      tag: (type, shape) => {
        tagClass(type, { ...shape, module: id });
        if (!shape.nested) this.classes.set(shape.name, type);
      },
      maker: (name, type, made) => graph.keys.maker(`${id}#${name}`, type, made, loading > 0),
      import: async (request) =>
        graph.load(
          typeof request === 'number' ? this.dependency(request) : graph.search(`${request}`, id),
        ),
    };
  }
}
