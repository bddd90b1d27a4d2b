import { displayPath } from '@seamline/config';
import type { SourceModule } from '../../source-module';
import type { Flow, FlowVariable } from '../../unit/flow';
import type { Part } from '../../unit/unit';
import { isBinding, type Binding, type Bindings, type Origin } from '../bindings';
import { evaluationOrder } from '../evaluation-order';
import type { Ownership } from '../ownership';
import { Evaluation } from './evaluation';
import {
  addTo,
  completes,
  isCallableValue,
  readersOf,
  union,
  type Cell,
  type Statement,
  type Values,
} from './heap';
import type { ObjectAccess, World } from './object-access';

/** Packages that do no I/O, and whose functions are treated like the language's own. */
export const harmlessPackage =
  /^(seamline|node:(assert(\/strict)?|buffer|crypto|events|path|querystring|url|util))$/;

const flows = new WeakMap<Part, Flow>();

function flowOf(part: Part): Flow {
  if (!flows.has(part)) flows.set(part, JSON.parse(part.flow) as Flow);
  return flows.get(part)!;
}

interface Findings {
  writers: Map<Part, Set<Statement>>;
  exposers: Map<Part, Map<Statement, string>>;
  outward: Statement[];
}

/** Which top-level statements of an app may change what another one made. It runs on first use. */
export class TopLevelEffects implements World {
  readonly #evaluations = new Map<Part, Evaluation>();
  /** Globals, packages and namespaces, by a key that tells them apart. */
  readonly #outside = new Map<string | SourceModule, Cell>();
  #found: Findings | undefined;

  constructor(
    private readonly roots: readonly SourceModule[],
    private readonly bindings: Bindings,
    private readonly ownership: Ownership,
    private readonly resources: ReadonlySet<SourceModule>,
  ) {}

  of(module: SourceModule, part: Part): Statement {
    this.#analyse();
    return this.#evaluate(module, part);
  }

  /** The other statements that may change a variable or an object that `part` made. */
  writersOf(part: Part): Iterable<Statement> {
    return this.#analyse().writers.get(part) ?? [];
  }

  /** The statements that hand a package an object which `part` made, each with what it calls. */
  exposersOf(part: Part): Iterable<[Statement, string]> {
    return this.#analyse().exposers.get(part) ?? [];
  }

  /** The parts that made something which a statement outside their own group may change. */
  get changedFromOutside(): Statement[] {
    return [...this.#analyse().writers].flatMap(([part, writers]) => {
      const { statement } = this.#evaluations.get(part)!;
      return [...writers].every((each) => completes(each, statement.module, part)) ? [] : statement;
    });
  }

  /** The other statements that made what a top-level name holds, if it is an alias. */
  sourcesOf({ module, name }: Binding): Part[] {
    const part = module.owners.get(name);
    if (!part || part.inert) return [];
    const values = this.variablesOf(this.of(module, part)).fields.get(name) ?? [];
    return [...values].flatMap(({ creator }) =>
      creator && creator.part !== part ? creator.part : [],
    );
  }

  /** Whether what a part declares may be a function, or have one anywhere inside it. */
  holdsFunction(module: SourceModule, part: Part): boolean {
    const { fields } = this.variablesOf(this.of(module, part));
    const cells = new Set(part.declares.flatMap((name) => [...(fields.get(name) ?? [])]));
    for (const cell of cells) {
      if (isCallableValue(cell) || cell.advance || cell.package !== undefined) return true;
      for (const values of cell.fields.values()) for (const each of values) cells.add(each);
    }
    return false;
  }

  /** The statements that change a global or set a package up. */
  get outward(): readonly Statement[] {
    return this.#analyse().outward;
  }

  /** The other statements that read something which `writer` changes, before it or after. */
  readersOf(writer: Statement): Statement[] {
    const readers = [...writer.writes].flatMap(([cell, keys]) => readersOf(cell, keys));
    return [...new Set(readers)].filter((each) => each !== writer);
  }

  #analyse(): Findings {
    if (this.#found) return this.#found;
    const statements: Statement[] = [];
    for (const module of evaluationOrder(this.roots).keys()) {
      for (const part of module.active) statements.push(this.#evaluate(module, part));
    }
    // Modules load in another order under other roots, so a reader may see what was written later.
    const stale = statements.flatMap((writer) =>
      writer.writes.size > 0
        ? this.readersOf(writer).filter(({ module }) => module !== writer.module)
        : [],
    );
    for (const { part } of new Set(stale)) this.#evaluations.get(part)!.run(flowOf(part));

    const writers = new Map<Part, Set<Statement>>();
    const exposers: Findings['exposers'] = new Map();
    for (const statement of statements) {
      for (const [{ creator }, callee] of statement.exposes) {
        const known = exposers.get(creator!.part) ?? new Map<Statement, string>();
        exposers.set(creator!.part, known.set(statement, callee));
      }
      for (const { creator } of statement.writes.keys()) addTo(writers, creator!.part, statement);
    }
    const outward = statements.filter(
      ({ setsGlobals, setsUp }) => setsGlobals.size + setsUp.size > 0,
    );
    return (this.#found = { writers, exposers, outward });
  }

  #evaluate(module: SourceModule, part: Part): Statement {
    const known = this.#evaluations.get(part);
    if (known) return known.statement;
    const statement: Statement = {
      module,
      part,
      writes: new Map(),
      exposes: new Map(),
      stores: false,
      evaluates: new Set(),
      setsGlobals: new Set(),
      setsUp: new Set(),
    };
    if (part.awaits) statement.hazard = 'takes a top-level await';
    const evaluation = new Evaluation(statement, this);
    this.#evaluations.set(part, evaluation);
    evaluation.run(flowOf(part));
    return statement;
  }

  declaration(module: SourceModule, name: string): Statement | undefined {
    const part = module.owners.get(name);
    return part && this.#evaluate(module, part);
  }

  variablesOf({ part }: Statement): Cell {
    return this.#evaluations.get(part)!.variables;
  }

  global(path: string): Cell {
    // The length is limited, since a loop may take a property of its last result.
    const global = path
      .replace(/^(globalThis|global)(\.|$)/, '')
      .split('.', 5)
      .join('.');
    return this.#cell(`global ${global}`, { global });
  }

  read(by: ObjectAccess, module: SourceModule, name: FlowVariable): Values {
    if (name[0] !== 'import') return this.#valueOf(by, { module, name: name[1] as string }, '');
    return this.#valueOf(by, this.bindings.exported(module.request(name[1]), name[2]), name[2]);
  }

  exported(by: ObjectAccess, module: SourceModule, name: string): Values {
    const names = name === '*' ? [...this.bindings.names(module)] : [name];
    return union(
      ...names.map((each) => this.#valueOf(by, this.bindings.exported(module, each), each)),
    );
  }

  #valueOf(by: ObjectAccess, origin: Origin, exported: string): Values {
    if (typeof origin !== 'object') return [];
    if (!isBinding(origin)) {
      if (harmlessPackage.test(origin.package))
        return [this.global(`${origin.package}.${exported}`)];
      // Even loading a package may open something.
      by.unsafe(`uses ${origin.package}`);
      return [this.#cell(`package ${origin.package}`, { package: origin.package })];
    }
    const { module, name } = origin;
    if (name === '*') return [this.#cell(module, { namespace: module })];
    if (this.resources.has(module)) by.unsafe(`uses the resource ${displayPath(module.file)}`);
    const home = this.declaration(module, name);
    if (!home) return [];
    const values = by.load(this.variablesOf(home), name);
    if (!this.ownership.procedureAt(origin)) {
      by.statement.evaluates.add(home);
      return values;
    }
    const native = function (this: ObjectAccess): Values {
      this.unsafe(`calls the procedure "${name}"`);
      return [];
    };
    return union(values, [this.#cell(`procedure ${module.id} ${name}`, { native })]);
  }

  #cell(key: string | SourceModule, kind: Partial<Cell>): Cell {
    if (!this.#outside.has(key)) this.#outside.set(key, { ...kind, fields: new Map() });
    return this.#outside.get(key)!;
  }
}
