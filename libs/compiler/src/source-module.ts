import type { Diagnostic, Place } from '@seamline/config';
import { sourcePosition } from './edits';
import type { Declaration, Import, Part, Position, TypeOutline, Unit } from './unit/unit';

/** A package, or a CommonJS file, that Node loads once for each host. */
export interface External {
  package: string;
  file?: string;
}

export type Target = SourceModule | External | undefined;

const empty: Unit = {
  outline: { specifiers: [], imports: [], exports: [], stars: [], declarations: [], types: [] },
  js: '',
  mappings: '',
  requests: [],
  eager: 0,
  exports: {},
  stars: [],
  ambient: [],
  probed: [],
  edits: [],
  keyEdits: [],
  parts: [],
};

/** A compiled source file, and where its imports lead. */
export class SourceModule {
  readonly unit: Unit;
  readonly imports: ReadonlyMap<string, Import>;
  readonly exports: ReadonlyMap<string, string | Import>;
  readonly declarations: ReadonlyMap<string, Declaration>;
  readonly types: ReadonlyMap<string, TypeOutline>;
  /** The part that declares each top-level name. */
  readonly owners: ReadonlyMap<string, Part>;
  /** The parts that run code as the module loads. */
  readonly active: readonly Part[];
  /** A guess from the text. A server that it misses still runs, but the start does not wait for it. */
  readonly mayListen: boolean;
  readonly readsLines: boolean;
  /** By specifier. Set anew for each build. */
  targets: ReadonlyMap<string, Target> = new Map();
  #groups: Map<number, Part[]> | undefined;

  /**
   * @param id its path from the source root
   * @param key changes whenever the unit does
   * @param errors why it has no unit; they count only if the app runs it
   */
  constructor(
    readonly file: string,
    readonly id: string,
    readonly key: string,
    unit: Unit | undefined,
    readonly errors: readonly Diagnostic[] = [],
    readonly isCommonJs: boolean = false,
  ) {
    this.unit = unit ?? empty;
    const { js, outline, parts, requests } = this.unit;
    this.imports = new Map(outline.imports);
    this.exports = new Map(outline.exports);
    this.declarations = new Map(outline.declarations);
    this.types = new Map(outline.types);
    this.active = parts.filter(({ inert }) => !inert);
    this.mayListen = js.includes('.listen(') || requests.includes('@hono/node-server');
    this.readsLines = requests.some((each) => /^(node:)?readline(\/promises)?$/.test(each));
    this.owners = new Map(parts.flatMap((part) => part.declares.map((name) => [name, part])));
  }

  /** What one of the unit's `requests` leads to. */
  request(index: number): Target {
    return this.targets.get(this.unit.requests[index]!);
  }

  /** `part` and the parts that complete it, in the order of the source. */
  groupOf(part: Part): readonly Part[] {
    if (!this.#groups) {
      this.#groups = new Map();
      for (const each of this.unit.parts) {
        if (!this.#groups.get(each.group)?.push(each)) this.#groups.set(each.group, [each]);
      }
    }
    return this.#groups.get(part.group)!;
  }

  placeOfPart({ declares, start }: Part): Place {
    const { mappings, js } = this.unit;
    return this.place(
      this.declarations.get(declares[0] ?? '') ?? sourcePosition(mappings, js, start),
    );
  }

  place(at: Position | undefined): Place {
    return { file: this.file, line: at?.line, column: at?.column };
  }

  /** Where `name` is imported from `specifier`, or else where that specifier stands. */
  placeOfImport(specifier: string, name?: string): Place {
    const named = [...this.imports.values()].find(
      (each) => each.specifier === specifier && each.name === name,
    );
    return this.place(named ?? this.unit.outline.specifiers.find(([s]) => s === specifier)?.[1]);
  }
}
