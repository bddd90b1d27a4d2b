import { Registry, type AppPackages } from '@seamline/codec';
import type { Namespace, PackageRequest } from './compiled-module';
import type { ModuleGraph } from './module-graph';
import { Package, packageFor } from './packages';
import { recordingSuperjson, sharedRegistry } from './superjson-registry';

/** The packages that one graph has imported, and a way to the others that the app imports. */
export class GraphPackages implements AppPackages {
  /** What this graph's modules have registered with superjson. */
  #registered: Registry | undefined;
  /** By specifier, and then by file, since two projects may each have their own version. */
  #imported: Map<string, Map<string | undefined, Package>> | undefined;
  #unloadable: Set<string> | undefined;

  /**
   * @param isExternal the graph stands for code that Node has loaded, such as a test
   * @param shared those of the host's `resources`
   */
  constructor(
    private readonly graph: ModuleGraph,
    private readonly isExternal: boolean,
    private readonly shared?: GraphPackages,
  ) {}

  get #registry(): Registry {
    return (this.#registered ??= new Registry());
  }

  /** Notes an import, and gives the package as this graph is to see it. */
  note({ package: specifier }: PackageRequest, found: Package): Package {
    if (/^seamline($|\/)/.test(specifier)) return found;
    const versions = this.#imported?.get(specifier) ?? new Map<string | undefined, Package>();
    (this.#imported ??= new Map()).set(specifier, versions);
    const seen =
      specifier === 'superjson'
        ? new Package(specifier, found.file, () =>
            recordingSuperjson(found.loadNow(), this.#registry),
          )
        : found;
    if (!versions.get(found.file)?.isLoaded) versions.set(found.file, seen);
    return seen;
  }

  specifiers(): string[] {
    const all = [...(this.#imported?.keys() ?? []), ...(this.shared?.specifiers() ?? [])];
    return [...new Set([...all, ...Object.keys(this.graph.program.packages ?? {})])];
  }

  loaded(): [string, Namespace][] {
    const own = [...(this.#imported ?? [])].flatMap(([specifier, versions]) =>
      [...versions.values()]
        .filter(({ isLoaded }) => isLoaded)
        .map(({ namespace }): [string, Namespace] => [specifier, namespace]),
    );
    return [...own, ...(this.shared?.loaded() ?? [])];
  }

  load(specifier: string): Namespace[] {
    const { graph, shared } = this;
    if (
      !this.isExternal &&
      !this.#imported?.has(specifier) &&
      shared &&
      shared.#imported?.has(specifier)
    ) {
      return shared.load(specifier);
    }
    const versions = (): Package[] => [...(this.#imported?.get(specifier)?.values() ?? [])];
    const { packages = {} } = graph.program;
    if (!this.#unloadable?.has(specifier)) {
      try {
        if (!this.#imported?.has(specifier) && Object.hasOwn(packages, specifier)) {
          const request = packages[specifier]!;
          // A test has the thread's own copy of a package, never a simulation's.
          if (this.isExternal) this.note(request, packageFor(request, graph.program.source));
          else graph.resolve(request, graph.name);
        }
        for (const each of versions()) {
          const load = (): unknown => each.loadNow();
          if (!each.isLoaded && !graph.hostGlobals.packages?.loadAtOnce(each.file, load)) load();
        }
      } catch {
        // It is not installed here, or has a top-level await. The codec says what that prevents.
        (this.#unloadable ??= new Set()).add(specifier);
      }
    }
    return versions().flatMap(({ isLoaded, namespace }) => (isLoaded ? [namespace] : []));
  }

  /** What is registered with superjson for this graph, the nearest first. */
  registries(): Registry[] {
    const [superjson] = this.load('superjson');
    if (!superjson) return [];
    const resources = this.shared ? [this.shared.#registry] : [];
    return [this.#registry, ...resources, ...sharedRegistry(superjson, this.isExternal)];
  }
}
