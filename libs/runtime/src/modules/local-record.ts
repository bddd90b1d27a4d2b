import type { Class } from '@seamline/codec';
import type { LocalModule, Namespace } from './compiled-module';
import { ModuleRecord, type Dependency } from './module-record';
import { Package } from './packages';
import { RemoteRecord } from './remote-record';

type Step = LocalRecord | Package | (() => void);

/**
 * A module that runs whole in its graph, in the order and with the live bindings of an ES module.
 */
export class LocalRecord extends ModuleRecord<LocalModule> {
  #body: ReturnType<LocalModule['run']> | undefined;
  /** An async body can be resumed at once only after its first `yield` has settled. */
  #bound: Promise<unknown> | undefined;
  #state: 'new' | 'running' | 'done' | { error: unknown } = 'new';
  /** While a top-level `await` is under way. */
  #running: Promise<void> | undefined;

  async load(): Promise<void> {
    const unfinished = new Map<LocalRecord, Promise<void>>();
    const steps = this.#steps();
    for (const step of steps) if (step instanceof LocalRecord && step.#bound) await step.#bound;
    for (const step of steps) {
      if (typeof step === 'function') {
        // Another segment's statement may need any of them at once.
        if (unfinished.size > 0) await Promise.all(unfinished.values());
        step();
        continue;
      }
      if (step instanceof Package) {
        const loading = this.graph.loadPackage(step);
        if (loading) await loading;
        continue;
      }
      const awaited = unfinished.size > 0 ? step.#awaited(unfinished) : [];
      const running =
        awaited.length > 0 ? Promise.all(awaited).then(() => step.#evaluate()) : step.#evaluate();
      if (!running) continue;
      // The importer reports a failure, unless a later module has thrown first.
      running.catch(() => {});
      unfinished.set(step, running);
    }
    if (unfinished.size > 0) await Promise.all(unfinished.values());
  }

  /** The modules with a top-level `await` under way that this one must wait for. */
  #awaited(unfinished: ReadonlyMap<LocalRecord, Promise<void>>): Promise<void>[] {
    const reached = new Set<LocalRecord>([this]);
    for (const record of reached) {
      for (let index = 0; index < record.code.eager; index++) {
        const dependency = record.dependency(index);
        if (dependency instanceof LocalRecord) reached.add(dependency);
        // Another segment's module may need any of them at once, and cannot wait.
        else if (!(dependency instanceof Package)) return [...unfinished.values()];
      }
    }
    return [...unfinished].flatMap(([record, running]) => (reached.has(record) ? [running] : []));
  }

  loadNow(): Namespace {
    for (const step of this.#state === 'done' ? [] : this.#steps()) {
      if (typeof step === 'function') step();
      else if (step instanceof Package) step.loadNow();
      else if (step.#state === 'new' && Symbol.asyncIterator in step.#body!) {
        throw new Error(
          `${this.id} is needed at once in ${this.graph.name}, but ${step.id} has a top-level await. Import it from a module that the segment lists, ahead of other segments' modules.`,
        );
      } else void step.#evaluate();
    }
    return this.namespace;
  }

  /** Links what has not run yet, and lists it with each module after its imports. */
  #steps(seen = new Set<Dependency>(), steps: Step[] = []): Step[] {
    if (this.#state === 'done' || seen.has(this)) return steps;
    seen.add(this);
    const imports: Namespace[] = [];
    for (let index = 0; index < this.code.eager; index++) {
      const dependency = this.dependency(index);
      imports.push(dependency.namespace);
      if (dependency instanceof LocalRecord) dependency.#steps(seen, steps);
      else if (dependency instanceof Package && !dependency.isLoaded) steps.push(dependency);
      for (const step of dependency instanceof RemoteRecord ? dependency.importSteps() : []) {
        if (step instanceof LocalRecord) step.#steps(seen, steps);
        else if (typeof step === 'function') steps.push(step);
      }
    }
    if (!this.#body) {
      this.#body = this.code.run.call(undefined, this.context(imports));
      const bound = this.#body.next();
      if (bound instanceof Promise) this.#bound = bound;
    }
    steps.push(this);
    return steps;
  }

  #evaluate(): Promise<void> | undefined {
    if (typeof this.#state === 'object') throw this.#state.error;
    if (this.#state !== 'new') return this.#running;
    this.#state = 'running';
    if (this.code.stars.length > 0) this.publish();
    const succeed = (): void => {
      this.#state = 'done';
      this.#running = undefined;
    };
    const fail = (error: unknown): never => {
      this.#state = { error };
      throw error;
    };
    try {
      const result = this.runTopLevel(() => this.#body!.next());
      if (result instanceof Promise) this.#running = result.then(succeed, fail);
      else succeed();
    } catch (error) {
      fail(error);
    }
    return this.#running;
  }

  protected reach(dependency: Dependency): Namespace {
    return dependency.namespace;
  }

  classNamed(name: string): Class | undefined {
    if (!this.classes.has(name)) this.loadNow();
    return this.classes.get(name);
  }

  nameOf(isIt: (value: unknown) => boolean): string | undefined {
    if (this.#state !== 'done') return undefined;
    return Object.keys(this.own).find((name) => isIt(this.own[name]));
  }
}
