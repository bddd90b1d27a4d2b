import type { App, Diagnostic } from '@seamline/config';
import { gatewayName, resourcesName, type SegmentModel } from '@seamline/runtime';
import { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import { ArgumentClassFinder } from './argument-class-finder';
import { Bindings } from './bindings';
import { mayHoldClass } from './classes';
import type { Statement } from './effects/heap';
import { TopLevelEffects } from './effects/top-level-effects';
import { buildGraph, type Graph, type LinkContext } from './graphs';
import { ImportChecker } from './import-checker';
import { arrivalSteps } from './load-steps';
import { Ownership } from './ownership';
import { mergeProcedures, traceListings, type ListedProcedure } from './procedures';
import type { Roots } from './roots';
import { sharedModules } from './shared';
import { Slice } from './slices';
import { PartUsers } from './users';

/** An app with every import traced: what runs where, and what crosses. */
export interface Linked {
  /** Every source file that the app imports, if only for its types. */
  modules: readonly SourceModule[];
  procedures: readonly ListedProcedure[];
  graphs: readonly (Graph & { model: SegmentModel })[];
  resources: ReadonlySet<SourceModule>;
  /** The import names that stand for `seamline`. */
  ownAliases: readonly string[];
  bindings: Bindings;
  ownership: Ownership;
  effects: TopLevelEffects;
  users: PartUsers;
  importChecker: ImportChecker;
  /** What must run before the class that a part declares is used for an instance that arrives. */
  arrivals: ReadonlyMap<Part, readonly Statement[]>;
}

export function link(
  app: App,
  roots: Roots,
  modules: readonly SourceModule[],
  diagnostics: Diagnostic[],
): Linked {
  const bindings = new Bindings();
  const isIn = ({ manifest }: Roots['listed'][number]): boolean => app.manifests.includes(manifest);
  const listings = traceListings(roots.listed, bindings, (each) => (isIn(each) ? diagnostics : []));
  const included = listings.procedures.filter(({ listed }) => isIn(listed));
  const procedures = mergeProcedures(included, diagnostics);
  const classFinder = new ArgumentClassFinder(modules, listings.classes, bindings);
  for (const each of procedures) {
    if (each.procedure.access !== 'private') each.fallbackClasses = classFinder.of(each);
  }

  const rank = ({ procedure, listed }: ListedProcedure): number =>
    Number(!isIn(listed)) * 2 + Number(procedure.access === 'private');
  const ownership = new Ownership(
    roots.listed,
    [...listings.procedures].sort((a, b) => rank(a) - rank(b)),
  );
  const resources = sharedModules(app, roots, ownership);
  const effects = new TopLevelEffects(
    [...ownership.modules.keys(), ...modules],
    bindings,
    ownership,
    resources,
  );
  const users = new PartUsers(modules, bindings);
  const importChecker = new ImportChecker(modules, { bindings, ownership, effects }, users);
  const context: LinkContext = {
    app,
    bindings,
    ownership,
    effects,
    users,
    importChecker,
    resources,
    diagnostics,
  };

  function graphOf(name: string): Linked['graphs'][number] {
    const when = <T>(graph: string, list: T[]): T[] => (name === graph ? list : []);
    const isShared = name === resourcesName;
    const own = included.filter(({ listed }) => listed.manifest.name === name);
    const listed = roots.listed.filter(({ manifest }) => manifest.name === name);
    const parts = {
      modules: [
        ...new Set([...listed.map(({ module }) => module), ...when(resourcesName, [...resources])]),
      ],
      setUp: isShared ? [] : roots.setUp(name),
      tearDown: isShared ? [] : roots.tearDown(name),
      middleware: when(gatewayName, roots.middleware),
      healthChecks: when(gatewayName, roots.healthChecks),
    };
    const codecs = isShared ? undefined : roots.codecs;
    const mocks = name === gatewayName ? roots.mocks : undefined;
    const ids = (list: SourceModule[]): string[] => list.map(({ id }) => id);
    const served = own
      .map(({ procedure }) => procedure)
      .filter(({ access }) => access !== 'private');
    const model: SegmentModel = {
      modules: ids(parts.modules),
      procedures: Object.fromEntries(
        served.map(({ key, module, export: name, method }) => [
          key,
          method === undefined ? [module, name] : [module, name, method],
        ]),
      ),
      setUp: ids(parts.setUp),
      tearDown: ids(parts.tearDown),
      middleware: ids(parts.middleware),
      healthChecks: ids(parts.healthChecks),
      codecs: codecs?.id,
      mocks: mocks?.id,
      classKeys: name === gatewayName ? listings.classKeys : undefined,
    };
    const starts = [
      ...Object.values(parts).flat(),
      ...own.map(({ names }) => names.at(-1)!.module),
      ...[codecs, mocks].filter((each) => each !== undefined),
    ];
    const graph = buildGraph(
      name,
      starts.filter((each) => isShared || !resources.has(each)),
      context,
    );
    for (const { mayListen, readsLines } of listed.length > 0 ? graph.locals : []) {
      if (mayListen) model.mayListen = true;
      if (readsLines) model.readsLines = true;
    }
    return { ...graph, model };
  }

  const graphs = [...app.manifests.map(({ name }) => name), gatewayName, resourcesName].map(
    graphOf,
  );
  const ownAliases = Object.keys(app.aliases ?? {}).filter(
    (name) => app.aliases![name] === 'seamline',
  );
  const arrivals = arrivalSteps(context);
  return {
    modules,
    procedures,
    graphs,
    resources,
    ownAliases,
    bindings,
    ownership,
    effects,
    users,
    importChecker,
    arrivals,
  };
}

/**
 * What goes into each `.remote.js`: the classes and constants that `graphs` import, and the classes
 * of `classSources`, which may arrive in a call and have to be revived.
 */
export function remoteParts(
  { bindings, ownership, resources, arrivals }: Linked,
  graphs: readonly Graph[],
  classSources: Iterable<SourceModule>,
): Map<SourceModule, Part[]> {
  const slice = new Slice(bindings, ownership, (module) => resources.has(module));
  for (const { takes } of graphs) for (const binding of takes) slice.add(binding);
  for (const module of classSources) {
    if (resources.has(module)) continue;
    for (const part of module.unit.parts) {
      if (mayHoldClass(part) && !ownership.declaresProcedure(module, part))
        slice.addPart(module, part);
    }
  }
  for (const { steps, locals } of graphs) {
    for (const { module, part } of [...steps.values()].flat()) {
      if (!locals.has(module)) slice.addPart(module, part);
    }
  }
  for (const held of slice.parts.keys()) {
    for (const { module, part } of arrivals.get(held) ?? []) slice.addPart(module, part);
  }

  const needed = new Set([
    ...graphs.flatMap(({ remotes }) => [...remotes]),
    ...slice.parts.values(),
    ...slice.touched,
  ]);
  for (const module of needed) {
    const { exports, stars } = module.unit;
    const passedOn = Object.values(exports).flatMap((from) =>
      typeof from === 'string' ? [] : [from[0]],
    );
    for (const request of [...stars, ...passedOn]) {
      const target = module.request(request);
      if (target instanceof SourceModule) needed.add(target);
    }
  }
  return new Map(
    [...needed]
      .filter((module) => !resources.has(module))
      .map((module) => [module, module.unit.parts.filter((part) => slice.parts.has(part))]),
  );
}
