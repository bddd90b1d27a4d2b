import type { Diagnostic } from '@seamline/config';
import { closedMemberMessage, type Procedure } from '@seamline/runtime';
import { applyEdits, editsWithin, mapThroughEdits, type Edit } from '../edits';
import { isBinding, type Binding } from '../link/bindings';
import { isClassName } from '../link/classes';
import type { Linked } from '../link/link';
import { causeOf, omissionWarning } from '../link/load-plan';
import type { Owned } from '../link/ownership';
import { Slice } from '../link/slices';
import { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import { Pieces } from './pieces';
import { testPolicy } from './test-policy';

/** Standard JavaScript, with mappings into the module's source file. */
interface EsModule {
  code: string;
  mappings: string;
}

/** How one environment, such as a test or a browser, joins the pieces. Each text is one line. */
export interface EsModuleTarget {
  /** Declares `__seam`, with `revival`, `tag(type, shape)` and `bind(names)`. */
  prelude(module: SourceModule): string;
  /** Whether `__seam` also has `maker` and `claim`, because instances cross through the codec. */
  namesKeys?: boolean;
  /** A whole module that exports a procedure's stub as `name`. */
  stub(procedure: Procedure, name: string): string;
  /** Whether a method of a service object gets a stub. By default all do. */
  mayCall?(method: Procedure): boolean;
  /** The specifier of `piece(module, name)`. */
  pieceUrl(module: SourceModule, name: string): string;
  /** The specifier of a module that is not cut into pieces. */
  wholeUrl(module: SourceModule): string;
}

const quote = JSON.stringify;

/**
 * An app's modules as ES modules, for code that Seamline's own loader does not run. A module that
 * must not run there is cut into pieces, and an importer gets a facade over those that it names.
 * Imports of other files keep the specifiers of the source.
 */
export class EsModules {
  constructor(
    private readonly linked: Linked,
    private readonly target: EsModuleTarget,
    private readonly pieces: Pieces = new Pieces(linked, testPolicy(linked)),
  ) {}

  /** All of a module, with its classes tagged. */
  whole(module: SourceModule): EsModule {
    const { js, mappings, parts } = module.unit;
    const edits = this.#keyEdits(module);
    return {
      code: `${this.target.prelude(module)}\n${applyEdits(js, edits)}\n${bindClasses(parts)}`,
      mappings: `;${mapThroughEdits(mappings, js, edits)}`,
    };
  }

  /**
   * A module that re-exports `names`. `*` stands for the procedures, and the other exports that
   * have no side effects.
   *
   * @param warn is told of code that may change one of them, and that is left out
   */
  facade(
    module: SourceModule,
    names: readonly string[],
    warn: (warning: Diagnostic) => void,
  ): string {
    const { bindings } = this.linked;
    const { exports, requests, stars } = module.unit;
    const free = names.includes('*')
      ? [...bindings.names(module)].filter((name) => this.#isFree(module, name))
      : [];
    const taken = [...new Set([...names, ...free])].flatMap((name): [string, Binding][] => {
      const origin = name === '*' ? undefined : bindings.exported(module, name);
      return isBinding(origin) ? [[name, origin]] : [];
    });
    const origins = taken.map(([, origin]) => origin);
    // One name may load a module that holds a statement which another name lacks.
    const omitted = new Set(this.pieces.plan(module, origins, true).omissions.map(causeOf));
    const stateWarning = this.pieces.stateChecker(module, origins, 'A test');
    for (const [name, origin] of taken) {
      const omissions = omitted.size > 0 ? this.pieces.plan(module, [origin], true).omissions : [];
      const omission = omissions.find((each) => omitted.has(causeOf(each)));
      const place = origin.module.place(origin.module.declarations.get(origin.name));
      if (omission) warn(omissionWarning(place, `A test imports "${name}"`, 'the test', omission));
      if (omission || !names.includes(name)) continue;
      const state = stateWarning(origin, name, place);
      if (state) warn(state);
    }
    const steps = this.stepImports(module, origins, true);
    const lines = [...new Set([...names, ...free])].flatMap((name) => {
      const provides = (index: number): boolean =>
        bindings.exported(module.request(index), name) !== undefined;
      const star = name === '*' ? undefined : stars.find(provides);
      const from = Object.hasOwn(exports, name)
        ? exports[name]
        : star === undefined
          ? undefined
          : ([star, name] as const);
      if (from === undefined) return [];
      if (typeof from === 'string')
        return `export { ${from} as ${quote(name)} } from ${quote(this.urlOf(module, from))};`;
      const what =
        from[1] === '*' ? `* as ${quote(name)}` : `{ ${quote(from[1])} as ${quote(name)} }`;
      return `export ${what} from ${quote(requests[from[0]])};`;
    });
    return [...steps, ...lines, 'export {};'].join('\n');
  }

  /** The imports that run, in order, the statements which complete `origins`. */
  stepImports(module: SourceModule, origins: readonly Binding[], isNamed: boolean): string[] {
    const urls = this.pieces
      .plan(module, origins, isNamed)
      .steps.map(({ module, part }) =>
        this.pieces.policy.isWhole(module)
          ? this.target.wholeUrl(module)
          : this.#urlOfPart(module, part),
      );
    return [...new Set(urls)].map((url) => `import ${quote(url)};`);
  }

  #keyEdits({ unit }: SourceModule): Edit[] {
    return this.target.namesKeys ? unit.keyEdits : [];
  }

  #isFree(module: SourceModule, name: string): boolean {
    const { bindings, ownership } = this.linked;
    const origin = bindings.exported(module, name);
    if (!isBinding(origin)) return false;
    if (ownership.procedureAt(origin)) return true;
    const slice = new Slice(bindings, ownership, () => false).add(origin);
    return [...slice.parts.keys()].every(
      ({ calls, awaits, container, classes }) =>
        !awaits && (!calls || container || classes.length > 0),
    );
  }

  /**
   * A module that declares and exports the top-level `name`: a stub, or the statements that declare
   * it. A statement that declares nothing goes by its index.
   */
  piece(module: SourceModule, name: string): EsModule {
    // The stub of a service object's method goes by the object's name and the method's index.
    const [declaredName, index] = name.split('-') as [string, string?];
    const owned = this.linked.ownership.procedureAt({ module, name: declaredName });
    if (owned?.methods) {
      const method = index && [...owned.methods.values()][Number(index)];
      return {
        code: method
          ? this.target.stub(method.procedure, 'method')
          : this.#service(module, name, owned),
        mappings: '',
      };
    }
    if (owned) return { code: this.target.stub(owned.by.procedure, name), mappings: '' };

    const { js, mappings, requests } = module.unit;
    const first = module.owners.get(name) ?? module.unit.parts[Number(name)];
    const parts = first ? this.pieces.around(module, first) : [];
    const declared = parts.flatMap(({ declares }) => declares);
    const needs = new Set(
      parts.flatMap(({ needs }) => needs).filter((each) => !declared.includes(each)),
    );
    const imports = [...needs].map(
      (each) => `import { ${each} } from ${quote(this.urlOf(module, each))};`,
    );
    for (const [local, { specifier, name: imported }] of module.imports) {
      const isUsed = parts.some(({ uses }) =>
        uses.some(
          ([index, used]) =>
            requests[index] === specifier && (imported === '*' || used === imported),
        ),
      );
      const what = imported === '*' ? `* as ${local}` : `{ ${quote(imported)} as ${local} }`;
      if (!isUsed) continue;
      // A facade would run its steps from here, ahead of those that the first import has listed.
      const origin = this.#pieceBehind(module, specifier, imported);
      const clause = origin ? `{ ${origin.name} as ${local} }` : what;
      imports.push(
        `import ${clause} from ${quote(origin ? this.urlOf(origin.module, origin.name) : specifier)};`,
      );
    }

    const edits: Edit[] = [];
    let done = 0;
    for (const { start, end, keyword, declares } of parts) {
      const isDefault = declares[0] === '__default';
      edits.push([
        done,
        start,
        isDefault ? '; const { default: __default } = { default: (' : `; ${keyword ?? ''} `,
      ]);
      edits.push(...editsWithin(this.#keyEdits(module), { start, end }));
      if (isDefault) edits.push([end, end, ') }']);
      done = end;
    }
    edits.push([done, js.length, ';']);
    const head = `${this.target.prelude(module)} ${imports.join(' ')}`;
    return {
      code: `${head}\n${applyEdits(js, edits)}\n${bindClasses(parts)} export { ${declared.join(', ')} };`,
      mappings: `;${mapThroughEdits(mappings, js, edits)}`,
    };
  }

  /** Where an import is declared, if it leads only through modules that are cut into pieces. */
  #pieceBehind(module: SourceModule, specifier: string, name: string): Binding | undefined {
    const target = module.targets.get(specifier);
    const origin = this.linked.bindings.exported(target, name);
    if (!(target instanceof SourceModule) || !isBinding(origin) || origin.name === '*')
      return undefined;
    const { policy } = this.pieces;
    return policy.isWhole(target) || policy.isWhole(origin.module) ? undefined : origin;
  }

  /** A module that exports an object of stubs as `name`. Its other members throw when read. */
  #service(module: SourceModule, name: string, { by, methods }: Owned): string {
    const imports: string[] = [];
    const members: string[] = [];
    const closed = [...by.service!.others];
    for (const [index, [method, { procedure }]] of [...methods!].entries()) {
      if (this.target.mayCall?.(procedure) === false) {
        closed.push(method);
        continue;
      }
      imports.push(
        `import { method as __method${index} } from ${quote(this.target.pieceUrl(module, `${name}-${index}`))};`,
      );
      members.push(`[${quote(method)}]: __method${index}`);
    }
    const getters = closed.map(
      (member) =>
        `[${quote(member)}]: { get() { throw new TypeError(${quote(closedMemberMessage(name, member))}); } }`,
    );
    const object = `Object.defineProperties({ ${members.join(', ')} }, { ${getters.join(', ')} })`;
    return `${imports.join(' ')} export const ${name} = ${object};`;
  }

  /** One URL for each piece, whichever of its names is asked for. */
  urlOf(module: SourceModule, name: string): string {
    const part = module.owners.get(name);
    const isStub = this.linked.ownership.procedureAt({ module, name });
    return part && !isStub
      ? this.#urlOfPart(module, part, name)
      : this.target.pieceUrl(module, name);
  }

  #urlOfPart(module: SourceModule, part: Part, name?: string): string {
    const parts = this.pieces.around(module, part);
    const [first = name] = parts.flatMap(({ declares }) => declares);
    return this.target.pieceUrl(module, first ?? `${module.unit.parts.indexOf(parts[0]!)}`);
  }
}

function bindClasses(parts: readonly Part[]): string {
  const names = parts.flatMap(({ declares, calls, inherits }) =>
    inherits ? declares : calls ? declares.filter(isClassName) : [],
  );
  return names.length > 0 ? `__seam.bind({ ${names.join(', ')} });` : '';
}
