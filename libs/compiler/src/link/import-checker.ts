import {
  displayPath,
  displayPlace,
  problem,
  warning,
  type Diagnostic,
  type Place,
} from '@seamline/config';
import { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import { isBinding, type Binding } from './bindings';
import {
  doubtsAbout,
  omissionWarning,
  outwardOmissions,
  type Importer,
  type LoadPlan,
  type Omission,
  type PlanContext,
} from './load-plan';
import type { Slice } from './slices';
import type { PartUsers } from './users';
import { originOf, writtenBy } from './writes';

/** A segment takes a class, a constant or a function out of a module that it does not run. */
interface CrossSegmentImport {
  graph: string;
  binding: Binding;
  /** The name that it is imported under. */
  name: string;
  place: Place;
  /** Its declaration, and all that this needs. */
  slice: Slice;
  plan: LoadPlan;
}

/** A part that changes a value after its module has loaded. */
interface Writer {
  module: SourceModule;
  part: Part;
  /** It does so under another top-level name, which may stand for the value. */
  isByAlias: boolean;
}

const move = (name: string): string =>
  `Move "${name}" to a module that no manifest lists, or reach it through a procedure.`;

const readThroughProcedure = 'Read it through a procedure of the segment that owns it.';

function stateMessage(subject: string, { module, part }: Writer, importer: string): string {
  // The names that esbuild adds, as for `using`, are not among the declarations.
  const named = part.declares.find((each) => module.declarations.has(each));
  const by = named ? `"${named}" in ` : '';
  return `${subject}. That is state, which ${by}${displayPath(module.file)} changes: ${importer} would get a copy that never does.`;
}

/** Reports imports whose copy in another segment would not behave like the original. */
export class ImportChecker {
  #writers: Map<Part, Writer[]> | undefined;

  constructor(
    private readonly modules: readonly SourceModule[],
    private readonly context: PlanContext,
    private readonly users: PartUsers,
  ) {}

  check({ graph, binding, name, place, slice, plan }: CrossSegmentImport): Diagnostic | undefined {
    const { module, name: declared } = this.context.bindings.aliases(binding).at(-1)!;
    const declaration = module.declarations.get(declared);
    const [owner] = this.context.ownership.modules.get(module) ?? [];
    const imports = `${graph} imports "${name}"`;
    const isAsync =
      (declaration?.kind === 'function' && declaration.signature.async) ||
      (declaration?.kind === 'wrapped' &&
        declaration.inner.some((f) => typeof f !== 'string' && f.async));
    if (owner && isAsync && slice.parts.size > 0) {
      return problem(
        place,
        `${imports}, an async ${declaration.kind === 'function' && declaration.signature.generator ? 'generator' : 'function'} that ${owner} does not list, so it is private to ${owner}.`,
        `List it in the manifest of ${owner} with "access": "protected", or move it to a module that no manifest lists.`,
      );
    }

    let firstWarning: Diagnostic | undefined;
    for (const [part, from] of slice.parts) {
      const [own = name] = part.declares;
      const at = displayPlace(from.place(from.declarations.get(own)));
      const subject = own === declared ? imports : `${imports}, which needs "${own}" (${at})`;
      if (part.awaits) {
        return problem(
          place,
          `${subject}. That takes a top-level await in a module that ${graph} does not run.`,
          move(name),
        );
      }
      for (const writer of this.#writersLeftOut(part, slice, plan)) {
        const message = stateMessage(subject, writer, graph);
        if (!writer.isByAlias) return problem(place, message, readThroughProcedure);
        firstWarning ??= warning(place, message, readThroughProcedure);
      }
      const { varies } = part.inert ? {} : this.context.effects.of(from, part);
      if (varies) {
        const message = `${subject}. That is made with ${varies}(), which runs again in ${graph} and gives another result.`;
        firstWarning ??= warning(place, message, readThroughProcedure);
      }
      const used = part.calls && this.#packageBehind(from, part, slice, new Set());
      if (used) {
        const message = `${subject}. That is made by a call into ${used}, which runs again in ${graph} when it is first used there.`;
        firstWarning ??= warning(place, message, move(name));
      }
      const prepared = this.#packageSetUp(from, part, slice);
      if (prepared) {
        const message = `${subject}. That uses ${prepared}, and the statement in ${displayPath(from.file)} that sets ${prepared} up does not run in ${graph}.`;
        const fix = `Move that statement and "${own}" to a module that no manifest lists.`;
        firstWarning ??= warning(place, message, fix);
      }
    }
    return firstWarning;
  }

  /** Warns of the first statement that may affect the value, and that the importer does not run. */
  checkOmissions(crossing: CrossSegmentImport, importer: Importer): Diagnostic | undefined {
    const { graph, name, place, slice, plan } = crossing;
    const reported = (omission: Omission): boolean =>
      [...slice.parts].some(
        ([part, module]) =>
          module === omission.statement.module &&
          omission.statement.setsUp.has(this.#packageSetUp(module, part, slice) ?? ''),
      );
    const outward = outwardOmissions(this.context, slice, importer).filter(
      (each) => !reported(each),
    );
    const [omission] = [
      ...plan.omissions,
      ...outward,
      ...doubtsAbout(this.context, plan.slice, importer),
    ];
    return omission && omissionWarning(place, `${graph} imports "${name}"`, graph, omission);
  }

  /**
   * Warns if a test or a page takes state. Its copy may be all that it wants, so this is no error.
   *
   * @param plan covers all that the import takes, since one name may be there to change another
   */
  checkState(
    { graph, name, place, slice, plan }: Omit<CrossSegmentImport, 'binding'>,
    isCopied: (module: SourceModule) => boolean,
  ): Diagnostic | undefined {
    for (const part of slice.parts.keys()) {
      const writer = this.#writersLeftOut(part, plan.slice, plan).find(
        ({ module }) => !isCopied(module),
      );
      if (!writer) continue;
      const [own = name] = part.declares;
      const subject = `${graph} imports "${name}"${own === name ? '' : `, which needs "${own}"`}`;
      return warning(place, stateMessage(subject, writer, 'it'), readThroughProcedure);
    }
    return undefined;
  }

  #writersLeftOut(part: Part, slice: Slice, plan: LoadPlan): Writer[] {
    return this.#writersOf(part).filter(
      (writer) => !slice.parts.has(writer.part) && !this.#runsOnlyIn(plan.slice, writer),
    );
  }

  /** Whether `writer` is copied with the value, and no other code of the app can call it. */
  #runsOnlyIn(slice: Slice, writer: Writer): boolean {
    const callers = new Map([[writer.part, writer.module]]);
    for (const [part, module] of callers) {
      if (!slice.parts.has(part)) return false;
      if (!this.context.effects.holdsFunction(module, part)) continue;
      for (const [user, home] of this.users.of(part)) callers.set(user, home);
    }
    return true;
  }

  /**
   * A package that `part` uses, and that a statement beside it calls, as `dayjs.extend(utc)` does.
   */
  #packageSetUp(module: SourceModule, part: Part, slice: Slice): string | undefined {
    const leftOut = module.unit.parts.filter(
      (each) => each.declares.length === 0 && !slice.parts.has(each),
    );
    for (const [request] of part.uses) {
      const target = module.request(request);
      if (!target || target instanceof SourceModule) continue;
      if (/^(seamline$|node:)/.test(target.package)) continue;
      if (leftOut.some(({ uses }) => uses.some(([each]) => each === request)))
        return target.package;
    }
    return undefined;
  }

  /** A package that evaluating `part` may call into. */
  #packageBehind(
    module: SourceModule,
    part: Part,
    slice: Slice,
    seen: Set<Part>,
  ): string | undefined {
    if (seen.has(part) || !slice.parts.has(part)) return undefined;
    seen.add(part);
    for (const each of [...part.uses, ...part.needs]) {
      const origin = originOf(this.context.bindings, module, each);
      if (typeof origin !== 'object') continue;
      const next = isBinding(origin) ? origin.module.owners.get(origin.name) : undefined;
      const found = isBinding(origin)
        ? next && this.#packageBehind(origin.module, next, slice, seen)
        : origin.package;
      if (found && !/^(seamline|node:(path|url|util|crypto))$/.test(found)) return found;
    }
    return undefined;
  }

  /** The parts, anywhere in the app, that change what `part` declares after it has loaded. */
  #writersOf(part: Part): Writer[] {
    if (!this.#writers) {
      const writers = (this.#writers = new Map<Part, Writer[]>());
      for (const module of this.modules) {
        for (const writer of module.unit.parts) {
          for (const written of writtenBy(this.context.bindings, module, writer)) {
            const named = written.module.owners.get(written.name);
            for (const state of named ? [named, ...this.context.effects.sourcesOf(written)] : []) {
              const found = { module, part: writer, isByAlias: state !== named };
              writers.set(state, [...(writers.get(state) ?? []), found]);
            }
          }
        }
      }
    }
    return this.#writers.get(part) ?? [];
  }
}
