import type { Diagnostic, Place } from '@seamline/config';
import type { Binding } from '../link/bindings';
import type { Statement } from '../link/effects/heap';
import { evaluationOrder } from '../link/evaluation-order';
import type { Linked } from '../link/link';
import {
  doubtsAbout,
  outwardOmissions,
  planLoad,
  type Importer,
  type LoadPlan,
} from '../link/load-plan';
import { Slice } from '../link/slices';
import type { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import { Partition } from './partition';

/** What one environment, such as a test or a page, runs in full, and what it must not be given. */
export interface PiecePolicy {
  /** Whether a module is loaded as it is, and not in pieces. */
  isWhole(module: SourceModule): boolean;
  /**
   * @param declarations what the import needs in any case
   * @param isNamed whether code asks for the value by its name
   */
  importer(declarations: Slice, isNamed: boolean): Omit<Importer, 'order'>;
}

/** Divides a module's statements into pieces, each of which becomes an ES module. */
export class Pieces {
  readonly #bound = new Map<SourceModule, Partition>();
  readonly #pieces = new Map<SourceModule, Partition>();

  constructor(
    private readonly linked: Linked,
    readonly policy: PiecePolicy,
  ) {}

  /** The parts that share a piece with `part`, in the order of the source. */
  around(module: SourceModule, part: Part): readonly Part[] {
    if (!this.#pieces.has(module)) this.#pieces.set(module, this.#divide(module));
    return this.#pieces.get(module)!.around(part);
  }

  /**
   * A slice of `seeds`, with whatever assigns to its variables, such as a function that connects.
   */
  sliceOf(seeds: readonly (Binding | Pick<Statement, 'module' | 'part'>)[]): Slice {
    const { bindings, ownership } = this.linked;
    const slice = new Slice(bindings, ownership, () => false);
    for (const seed of seeds) {
      if ('part' in seed) slice.addPart(seed.module, seed.part);
      else slice.add(seed);
    }
    for (const [part, module] of slice.parts) {
      if (this.policy.isWhole(module)) continue;
      for (const each of this.#boundIn(module).around(part)) slice.addPart(module, each);
    }
    return slice;
  }

  /** What must run for an import of `binding` from `module` to give what it gives in Node. */
  plan(module: SourceModule, bindings: readonly Binding[], isNamed: boolean): LoadPlan {
    const plan = this.#plan(module, bindings, isNamed);
    // A variable that is declared early, as those of a decorator are, must not pull its piece forward.
    plan.steps = plan.steps.filter(
      (step, at, all) =>
        !step.part.inert ||
        !all.slice(at + 1).some(({ part }) => this.around(step.module, step.part).includes(part)),
    );
    const late = this.#outOfTurn(plan.steps);
    const reason = 'cannot be loaded apart from them';
    plan.omissions.push(...late.map((statement) => ({ statement, reason, isLate: true })));
    return plan;
  }

  /**
   * Gives a function that warns if one of `taken` is or needs state that code behind `module` changes.
   *
   * @param taken all that one import takes
   */
  stateChecker(
    module: SourceModule,
    taken: readonly Binding[],
    graph: string,
  ): (binding: Binding, name: string, place: Place) => Diagnostic | undefined {
    const order = evaluationOrder([module]);
    const plan = this.#plan(module, taken, true);
    const planned = new Set(plan.slice.parts.values());
    const isCopied = (each: SourceModule): boolean =>
      !this.linked.ownership.modules.has(each) && (!order.has(each) || planned.has(each));
    return (binding, name, place) => {
      const crossing = { graph, name, place, slice: this.sliceOf([binding]), plan };
      return this.linked.importChecker.checkState(crossing, isCopied);
    };
  }

  #plan(module: SourceModule, seeds: Parameters<Pieces['sliceOf']>[0], isNamed: boolean): LoadPlan {
    const order = evaluationOrder([module]);
    const declarations = this.sliceOf(seeds);
    const importer = { ...this.policy.importer(declarations, isNamed), order: () => order };
    const plan = planLoad(this.linked, this.sliceOf(seeds), importer);
    plan.omissions.push(...outwardOmissions(this.linked, declarations, importer));
    plan.omissions.push(...doubtsAbout(this.linked, plan.slice, importer));
    return plan;
  }

  /** Joins each group, and each variable with what assigns to it, since an import is read-only. */
  #boundIn(module: SourceModule): Partition {
    let partition = this.#bound.get(module);
    if (partition) return partition;
    const parts = module.unit.parts.filter(
      (part) => !this.linked.ownership.declaresProcedure(module, part),
    );
    this.#bound.set(module, (partition = new Partition(module, parts)));
    for (const part of parts) {
      for (const each of module.groupOf(part).slice(0, 2)) partition.join(part, each);
      for (const name of part.declares.length > 0 ? part.assigns : []) {
        const variable = typeof name === 'string' ? module.owners.get(name) : undefined;
        if (variable?.keyword === 'let' || variable?.keyword === 'var')
          partition.join(part, variable);
      }
    }
    return partition;
  }

  /** A piece runs all at once, so it takes in the steps that must run between its statements. */
  #divide(module: SourceModule): Partition {
    const partition = this.#boundIn(module).copy();
    partition.joinCycles();
    for (const piece of partition.all().filter(({ length }) => length > 1)) {
      const { steps } = this.#plan(
        module,
        piece.map((part) => ({ module, part })),
        false,
      );
      for (const { part } of steps.filter((step) => step.module === module).reverse()) {
        const current = partition.around(piece[0]!);
        const isDue =
          part.start < current.at(-1)!.start && partition.neededBy(part).includes(current);
        if (isDue) partition.join(part, piece[0]!);
      }
    }
    partition.joinCycles();
    return partition;
  }

  /** The steps that would run after a later one which shares state with them. */
  #outOfTurn(all: readonly Statement[]): Statement[] {
    const steps = all.filter(({ module }) => !this.policy.isWhole(module));
    const turns = new Map<Part, number>();
    for (const { module, part } of steps) {
      this.around(module, part);
      for (const each of this.#pieces.get(module)!.neededBy(part).flat()) {
        if (!turns.has(each)) turns.set(each, turns.size);
      }
    }
    const affects = (writer: Statement, other: Statement): boolean =>
      this.linked.effects.readersOf(writer).includes(other) ||
      [...writer.writes.keys()].some((cell) => other.writes.has(cell));
    return steps.filter((step, at) =>
      steps
        .slice(at + 1)
        .some(
          (next) =>
            turns.get(next.part)! < turns.get(step.part)! &&
            (affects(next, step) || affects(step, next)),
        ),
    );
  }
}
