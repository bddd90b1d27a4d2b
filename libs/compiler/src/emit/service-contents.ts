import { gatewayName, resourcesName } from '@seamline/runtime';
import { mayHoldClass, remoteParts, type Linked } from '../link/link';
import { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import type { Contents } from './write-program';

type Graph = Linked['graphs'][number];

/** The requests of `module` that are followed: all of them, or those that `parts` and re-exports need. */
export function usedRequests({ unit }: SourceModule, parts?: readonly Part[]): number[] {
  if (!parts) return [...unit.requests.keys()];
  const passedOn = Object.values(unit.exports).flatMap((from) =>
    typeof from === 'string' ? [] : [from[0]],
  );
  const code = parts.map(({ start, end }) => unit.js.slice(start, end)).join('\n');
  const lazy = [...unit.requests.keys()].filter(
    (index) => index >= unit.eager && code.includes(unit.requests[index]!),
  );
  const used = parts.flatMap(({ uses }) => uses.map(([index]) => index));
  return [...new Set([...used, ...lazy, ...passedOn, ...unit.stars])];
}

/** The share of an app's code that a service needs to run the graphs in `names`. */
export function contentsFor(linked: Linked, names: readonly string[]): Contents {
  const shared = linked.graphs.find(({ name }) => name === resourcesName)!;
  const own = linked.graphs.filter(({ name }) => names.includes(name));
  const arriving = new Set(own.flatMap((graph) => [...classSources(linked, graph)]));

  let remote = remoteParts(linked, own, arriving);
  const resources = resourcesOf(linked, own, remote, arriving);
  const graphs = [...own, { ...shared, locals: resources }];
  if (resources.size > 0) remote = remoteParts(linked, graphs, arriving);

  const readers = resources.size > 0 ? graphs : own;
  for (const module of remote.keys()) {
    if (readers.every(({ locals }) => locals.has(module))) remote.delete(module);
  }
  return { graphs, remote };
}

/** The modules of the `resources` graph that `graphs` can come to load. */
function resourcesOf(
  linked: Linked,
  graphs: readonly Graph[],
  remote: ReadonlyMap<SourceModule, readonly Part[]>,
  arriving: Iterable<SourceModule> = [],
): Set<SourceModule> {
  const shared = linked.graphs.find(({ name }) => name === resourcesName)!;
  const importsOf = (module: SourceModule, parts?: readonly Part[]): SourceModule[] =>
    usedRequests(module, parts)
      .map((index) => module.request(index))
      .filter((target) => target instanceof SourceModule);
  const named = graphs.flatMap(({ model }) => [
    ...[model.modules, model.setUp, model.tearDown, model.middleware, model.healthChecks].flat(),
    model.codecs,
  ]);
  const reached = [
    ...[...linked.resources].filter(({ id }) => named.includes(id)),
    ...graphs.flatMap(({ locals }) => [...locals].flatMap((module) => importsOf(module))),
    ...[...remote].flatMap(([module, parts]) => importsOf(module, parts)),
    // A resource has no `.remote.js`, so its class is revived from the whole module.
    ...[...arriving].filter(({ unit }) => unit.parts.some(({ classes }) => classes.length > 0)),
  ];
  const needed = new Set(reached.filter((module) => linked.resources.has(module)));
  for (const module of needed) {
    for (const target of importsOf(module)) if (shared.locals.has(target)) needed.add(target);
  }
  return needed;
}

const known = new WeakMap<Linked, Map<Graph, Set<SourceModule>>>();

/**
 * The modules whose classes can turn up in `graph`. Types are no guide, since anything can be thrown
 * and any instance passes for an object of its shape. So this follows the calls instead: results
 * and errors flow to each caller, and arguments to each procedure that takes any.
 */
function classSources(linked: Linked, graph: Graph): Set<SourceModule> {
  if (!known.has(linked)) known.set(linked, traceClasses(linked));
  return known.get(linked)!.get(graph)!;
}

function traceClasses(linked: Linked): Map<Graph, Set<SourceModule>> {
  const named = new Map(linked.graphs.map((graph) => [graph.name, graph]));
  const byId = new Map(linked.modules.map((module) => [module.id, module]));
  const shared = named.get(resourcesName)!;
  const gateway = named.get(gatewayName)!;
  const holds = new Map<Graph, Set<SourceModule>>();
  const flows: [from: Graph, to: Graph][] = [];

  for (const graph of linked.graphs.filter((each) => each !== shared)) {
    const resources = resourcesOf(linked, [graph], remoteParts(linked, [graph], []));
    // A resource imports and calls on behalf of whichever segment uses it.
    const acting = resources.size > 0 ? [graph, shared] : [graph];
    const taken = [...remoteParts(linked, acting, [])]
      .filter(([, parts]) => parts.some(mayHoldClass))
      .map(([module]) => module);
    holds.set(graph, new Set([...graph.locals, ...resources, ...taken]));
    for (const { procedure } of acting.flatMap(({ calls }) => calls.map(({ to }) => to))) {
      for (const callee of procedure.segments.flatMap((name) => named.get(name) ?? [])) {
        flows.push([callee, graph]);
        if (procedure.parameters?.length !== 0) flows.push([graph, callee]);
      }
    }
  }

  const open = linked.procedures.filter(({ procedure }) => procedure.access !== 'private');
  for (const { procedure } of open) {
    const accepted = procedure.accepts.map((id) => byId.get(id.slice(0, id.lastIndexOf('#')))!);
    for (const callee of procedure.segments.map((name) => named.get(name)!)) {
      for (const module of accepted) holds.get(callee)!.add(module);
      // Middleware can put any value that it has into the arguments.
      const isReached = gateway.model.middleware.length > 0 && procedure.parameters?.length !== 0;
      if (isReached) flows.push([gateway, callee]);
    }
  }

  for (let grew = true; grew;) {
    grew = false;
    for (const [from, to] of flows) {
      const held = holds.get(to)!;
      const before = held.size;
      for (const module of holds.get(from)!) held.add(module);
      grew ||= held.size > before;
    }
  }
  // Last, because the answers to outside calls end at the gateway.
  return holds.set(gateway, new Set([...holds.values()].flatMap((held) => [...held])));
}
