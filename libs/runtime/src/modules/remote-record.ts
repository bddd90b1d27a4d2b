import type { Class } from '@seamline/codec';
import type { LoadStep } from '../program/program';
import type { Namespace, RemoteModule } from './compiled-module';
import type { ModuleGraph } from './module-graph';
import { ModuleRecord, type Dependency } from './module-record';

/** Set while a step runs. The steps hold whole groups, so no part may start its group early. */
let isInStep = false;

function withStepFlag<T>(value: boolean, action: () => T): T {
  const before = isInStep;
  isInStep = value;
  try {
    return action();
  } finally {
    isInStep = before;
  }
}

/**
 * A module that runs in another segment. Its procedures are stubs, and each class or constant is
 * evaluated on first use. Only the statements whose order matters run when it is imported.
 */
export class RemoteRecord extends ModuleRecord<RemoteModule> {
  readonly #bodies: (() => void)[];
  readonly #groups = new Set<number>();
  readonly #outcomes = new Map<number, 'started' | { error: unknown }>();

  constructor(id: string, code: RemoteModule, graph: ModuleGraph) {
    super(id, code, graph);
    const imports: Record<number, Namespace> = {};
    code.requests.forEach((_, index) =>
      defineLazily(imports, index, () => {
        const value = this.reach(this.dependency(index));
        Object.defineProperty(imports, index, { value });
      }),
    );
    code.parts.forEach(({ declares }, index) => {
      for (const name of declares) {
        defineLazily(this.own, name, () => {
          const value = graph.borrowed(id, name);
          if (value === undefined) this.#evaluate(index);
          else Object.defineProperty(this.own, name, { value });
        });
      }
    });
    for (const name of graph.stubNames(id)) {
      Object.defineProperty(this.own, name, { value: graph.stubFor(id, name), configurable: true });
    }
    for (const name of Object.values(code.exports)) {
      if (typeof name !== 'string' || name in this.own) continue;
      defineLazily(this.own, name, () => {
        throw new Error(
          `${graph.name} cannot use "${name}" of ${id}, which runs in another segment. Import it by name, and the build will say what to change.`,
        );
      });
    }
    this.#bodies = code.run.call(undefined, this.context(imports));
  }

  /** What importing this module runs, in order: statements, and modules that run whole here. */
  importSteps(): (Dependency | (() => void))[] {
    const { steps = {} } = this.graph.program.graphs[this.graph.name]!;
    return Object.hasOwn(steps, this.id) ? steps[this.id]!.map((step) => this.#resolve(step)) : [];
  }

  /** Runs the statements that complete the class under a top-level name or a tag. */
  prepareClass(name: string): void {
    const { graph, id, code } = this;
    const index = code.parts.findIndex((part) =>
      [...part.classes, ...part.declares].includes(name),
    );
    const steps = graph.program.remote[id]?.[2]?.[index] ?? [];
    // A borrowed class has had its statements run by the graph that lends it.
    const isLent = ([module]: LoadStep): boolean => {
      const record = graph.resolve(module, id);
      const names =
        record instanceof RemoteRecord ? record.code.parts.flatMap(({ declares }) => declares) : [];
      return names.some((each) => graph.borrowed(module, each) !== undefined);
    };
    if (steps.some(isLent)) return;
    for (const step of steps.map((each) => this.#resolve(each))) {
      if (typeof step === 'function') step();
      else step.loadNow();
    }
  }

  #resolve([module, index]: LoadStep): Dependency | (() => void) {
    const record = this.graph.resolve(module, this.id);
    return record instanceof RemoteRecord
      ? () => withStepFlag(true, () => record.#run(index))
      : record;
  }

  #evaluate(index: number): void {
    const { parts } = this.code;
    const { group } = parts[index]!;
    if (!isInStep && !this.#groups.has(group)) {
      this.#groups.add(group);
      parts.forEach((part, partIndex) => part.group === group && this.#run(partIndex));
    }
    this.#run(index);
  }

  #run(index: number): void {
    const outcome = this.#outcomes.get(index);
    if (typeof outcome === 'object') throw outcome.error;
    if (outcome) return;
    this.#outcomes.set(index, 'started');
    try {
      this.runTopLevel(this.#bodies[index]!);
    } catch (error) {
      this.#outcomes.set(index, { error });
      for (const name of this.code.parts[index]!.declares) {
        defineLazily(this.own, name, () => this.#run(index));
      }
      throw error;
    }
  }

  loadNow(): Namespace {
    return this.namespace;
  }

  protected reach(dependency: Dependency): Namespace {
    return withStepFlag(false, () => dependency.loadNow());
  }

  classNamed(name: string): Class | undefined {
    const index = this.code.parts.findIndex(({ classes }) => classes.includes(name));
    if (index >= 0) this.#evaluate(index);
    return this.classes.get(name);
  }

  nameOf(isIt: (value: unknown) => boolean): string | undefined {
    return this.code.parts
      .flatMap(({ declares }, index) => (this.#outcomes.get(index) === 'started' ? declares : []))
      .find((name) => isIt(this.own[name]));
  }
}

/** A property whose first use runs `define`, which must replace it. */
function defineLazily(target: object, key: string | number, define: () => void): void {
  Object.defineProperty(target, key, {
    configurable: true,
    get(): unknown {
      define();
      return Reflect.get(target, key);
    },
    set(value: unknown) {
      define();
      Reflect.set(target, key, value);
    },
  });
}
