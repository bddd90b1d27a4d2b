/** A collection of a module's that may hold state for instances, as in `secrets.set(this, …)`. */
type SideTable = WeakMap<object, unknown> | WeakSet<object> | Map<object, unknown>;

const tableClasses = { WeakMap, WeakSet, Map };
export type TableKind = keyof typeof tableClasses;

export type Maker = SymbolConstructor | (typeof tableClasses)[TableKind];
/** How often a place in a module makes one: once, anew for a top-level variable, or on any call. */
export type Made = 'once' | 'again' | 'often';

/** What one side table holds for an object. */
interface TableEntry {
  /** `<module>#<name>` */
  id: string;
  kind: TableKind;
  value: unknown;
  /** A function made the table, so another segment cannot tell which of its own is the same. */
  isAnonymous: boolean;
}

const noEntries: readonly TableEntry[] = [];

/**
 * The symbols and side tables that one segment's modules make as they load. Each segment has its
 * own, and they are matched by id. One that is needed before its module has run is made on the
 * spot, and the module is later given that one.
 */
export class ModuleKeys {
  #symbols: Map<string, symbol> | undefined;
  #ids: Map<symbol, string> | undefined;
  #named: Map<string, SideTable> | undefined;
  readonly #tables: { id: string; table: SideTable; isAnonymous: boolean }[] = [];

  /** @param shared the keys of the modules that this segment shares with others on its host */
  constructor(private readonly shared?: { keys: ModuleKeys; has(module: string): boolean }) {}

  #owner(id: string): ModuleKeys {
    return this.shared?.has(id.slice(0, id.lastIndexOf('#'))) ? this.shared.keys : this;
  }

  /** The symbol that goes by `id` here. If there is none yet, `fresh` becomes it. */
  symbol(id: string, fresh: symbol): symbol {
    const owner = this.#owner(id);
    if (!owner.#symbols?.has(id)) {
      (owner.#symbols ??= new Map()).set(id, fresh);
      (owner.#ids ??= new Map()).set(fresh, id);
    }
    return owner.#symbols.get(id)!;
  }

  idOf(symbol: symbol): string | undefined {
    return this.#ids?.get(symbol) ?? this.shared?.keys.idOf(symbol);
  }

  /** The table that goes by `id` here. If there is none yet, `fresh` becomes it. */
  #table(id: string, fresh: SideTable): SideTable {
    const owner = this.#owner(id);
    if (!owner.#named?.has(id)) {
      (owner.#named ??= new Map()).set(id, fresh);
      owner.#tables.push({ id, table: fresh, isAnonymous: false });
    }
    return owner.#named.get(id)!;
  }

  /**
   * What a module calls in place of `Symbol` or of a table's class.
   *
   * @param isLoading whether a module's top level is running. A table that a function makes at any
   * other time is taken to be temporary.
   */
  maker(id: string, type: Maker, made: Made, isLoading: boolean): Maker {
    if (made === 'often' && !isLoading) return type;
    return new Proxy(type, {
      apply: (_, __, [description]) => this.symbol(id, Symbol(description)),
      construct: (_, [items]: Iterable<never>[]) => {
        if (made !== 'once') return this.#anonymous(id, Reflect.construct(type, [items]), made);
        const table = this.#table(id, Reflect.construct(type, []));
        for (const item of items ?? []) {
          if ('add' in table) table.add(item);
          else table.set(item[0], item[1]);
        }
        return table;
      },
    });
  }

  /** Notes a table that cannot be matched, so that an instance which depends on it is refused. */
  #anonymous(id: string, table: SideTable, made: Made): SideTable {
    const earlier = made === 'again' && this.#tables.find((each) => each.id === id);
    if (earlier) earlier.table = table;
    else this.#tables.push({ id, table, isAnonymous: true });
    return table;
  }

  entriesOf(key: object): readonly TableEntry[] {
    let entries = this.shared?.keys.entriesOf(key) ?? noEntries;
    for (const { id, table, isAnonymous } of this.#tables) {
      if (!table.has(key)) continue;
      const kind = (table as Map<object, unknown>)[Symbol.toStringTag] as TableKind;
      const value = 'get' in table ? table.get(key) : true;
      entries = [...entries, { id, kind, value, isAnonymous }];
    }
    return entries;
  }

  addEntry(id: string, kind: TableKind, key: object, value: unknown): void {
    const table = this.#table(id, new (tableClasses[kind] as new () => SideTable)());
    if ('add' in table) table.add(key);
    else table.set(key, value);
  }
}

/** A symbol on the wire: well known, from `Symbol.for`, or one of a module's. */
export type SymbolName = [kind: 'known' | 'for' | 'module', id: string, description?: string];

export function nameSymbol(symbol: symbol, keys: ModuleKeys | undefined): SymbolName | undefined {
  const registered = Symbol.keyFor(symbol);
  if (registered !== undefined) return ['for', registered];
  const { description } = symbol;
  const known = description?.replace(/^(Symbol|nodejs)\./, '');
  if (known && Reflect.get(Symbol, known) === symbol) return ['known', known];
  const id = keys?.idOf(symbol);
  if (id === undefined) return undefined;
  return description === undefined ? ['module', id] : ['module', id, description];
}

export function findSymbol(
  [kind, id, description]: SymbolName,
  keys: ModuleKeys | undefined,
): symbol {
  if (kind === 'for') return Symbol.for(id);
  const found: unknown =
    kind === 'known' ? Reflect.get(Symbol, id) : keys?.symbol(id, Symbol(description));
  if (typeof found === 'symbol') return found;
  throw new TypeError(`A value has a property under the symbol ${id}, which does not exist here.`);
}
