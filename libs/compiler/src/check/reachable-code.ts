import type { Place } from '@seamline/config';
import { isBinding, type Binding } from '../link/bindings';
import type { Linked } from '../link/link';
import type { SourceModule } from '../source-module';
import type { Part, Use } from '../unit/unit';

/** A part that can run, and the path by which it is reached. */
export interface ReachablePart {
  module: SourceModule;
  part: Part;
  from?: ReachablePart;
  /** The import in `from` that leads to this part. */
  use?: Use;
}

/** The code that can run in one segment, or in the gateway, while it serves calls. */
export interface ReachableCode {
  name: string;
  steps: Map<Part, ReachablePart>;
  /** The procedures of other segments that this code names. */
  stubs: Binding[];
}

/**
 * Follows statements, not modules, because a barrel imports many modules that a segment never uses.
 * Set-up and tear-down scripts are left out, since their purpose is to give each segment its own
 * state.
 */
export function reachableCodeOf(
  { name, locals, model }: Linked['graphs'][number],
  linked: Linked,
): ReachableCode {
  const entries = new Set([...model.middleware, ...model.healthChecks]);
  const starts = [...locals].flatMap((module) => {
    const isOwn = entries.has(module.id) || linked.ownership.modules.get(module)?.has(name);
    // A statement such as `setInterval(() => count++)` keeps running although nothing refers to it.
    const goesOn = ({ declares, assigns, fills }: Part): boolean =>
      declares.length === 0 && assigns.length + fills.length > 0;
    const isShared = (linked.ownership.modules.get(module)?.size ?? 0) > 1;
    const isServed = (part: Part): boolean =>
      part.declares.some((each) =>
        linked.ownership.procedureAt({ module, name: each })?.owners.has(name),
      );
    return module.unit.parts
      .filter((part) => goesOn(part) || (isShared ? isServed(part) : isOwn))
      .map((part) => ({ module, part }));
  });
  return reachFrom(starts, name, linked);
}

/** The code that a segment's statements may hand to a timer or a listener, as `setInterval(sweep)` does. */
export function startedAtLoad(name: string, linked: Linked): ReachableCode {
  const { locals } = linked.graphs.find((graph) => graph.name === name)!;
  const starts = [...locals].flatMap((module) =>
    module.unit.parts
      .filter((part) => part.declares.length === 0 && linked.effects.of(module, part).hazard)
      .map((part) => ({ module, part })),
  );
  return reachFrom(starts, name, linked);
}

/** Follows names from `starts`, up to the procedures that the segment `name` does not run. */
export function reachFrom(
  starts: readonly ReachablePart[],
  name: string,
  linked: Linked,
): ReachableCode {
  const { bindings, ownership, resources } = linked;
  const reach: ReachableCode = { name, steps: new Map(starts.map((s) => [s.part, s])), stubs: [] };
  const opened = new Set<SourceModule>();

  function visit(binding: Binding, from: ReachablePart, use?: Use): void {
    const { module } = binding;
    if (resources.has(module)) return;
    if (binding.name === '*') {
      if (opened.has(module)) return;
      opened.add(module);
      const members = [...bindings.names(module)].map((each) => bindings.exported(module, each));
      for (const member of members.filter(isBinding)) visit(member, from, use);
    } else if (ownership.procedureAt(binding)?.owners.has(name) === false) {
      reach.stubs.push(binding);
    } else {
      const part = module.owners.get(binding.name);
      if (part && !reach.steps.has(part)) reach.steps.set(part, { module, part, from, use });
    }
  }

  for (const step of reach.steps.values()) {
    const { module, part } = step;
    for (const need of part.needs) visit({ module, name: need }, step);
    for (const use of part.uses) {
      const origin = bindings.exported(module.request(use[0]), use[1]);
      if (isBinding(origin)) visit(origin, step, use);
    }
  }
  return reach;
}

/** The last import on the path to `step` that is in a module for which `isOutside` is true. */
export function entryTo(
  step: ReachablePart,
  isOutside: (module: SourceModule) => boolean,
): Place | undefined {
  for (let at = step; at.from; at = at.from) {
    const { module } = at.from;
    if (at.use && isOutside(module)) {
      return module.placeOfImport(module.unit.requests[at.use[0]]!, at.use[1]);
    }
  }
  return undefined;
}
