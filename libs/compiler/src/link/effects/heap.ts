import type { SourceModule } from '../../source-module';
import type { Flow, FunctionKind } from '../../unit/flow';
import type { Part } from '../../unit/unit';

/** A top-level statement, and what it may do while its module loads. */
export interface Statement {
  module: SourceModule;
  part: Part;
  /** The keys that it changes, in objects and variables that other statements made. */
  writes: Map<Cell, Set<string>>;
  /** The objects that it hands to a package which may or may not change them, with the callee. */
  exposes: Map<Cell, string>;
  /** It puts a value in one of those, and does not only count. */
  stores: boolean;
  /** The statements whose names it reads. */
  evaluates: Set<Statement>;
  /** Why it must not run a second time. It completes a sentence that starts with "it". */
  hazard?: string;
  /** What it calls that gives another result each time, such as `Date.now`. */
  varies?: string;
  /** The last names of the globals that it assigns to. */
  setsGlobals: Set<string>;
  /** The packages that it configures, as `dayjs.extend(utc)` does. */
  setsUp: Set<string>;
}

/** Whether `writer` changes what `part` declares by its name, and so always runs with it. */
export const completes = (writer: Statement, module: SourceModule, part: Part): boolean =>
  writer.module === module && writer.part.group === part.group;

/** Stands for all the objects, or all the calls' variables, that one place in the code makes. */
export interface Cell {
  /** Undefined for what the app did not make. */
  creator?: Statement;
  fields: Map<string, Set<Cell>>;
  /** By key, the statements other than its creator that read it. */
  readers?: Map<string, Set<Statement>>;
  closure?: { body: Flow; kind: FunctionKind; scopes: readonly Cell[] };
  /** Set for a function that has no code of its own, such as a bound one. */
  native?(receiver: Values, args: CallArguments): Values;
  /** Set for an iterator or the like, which using it changes. */
  advance?(): void;
  /** Iterating it gives pairs. */
  isMap?: boolean;
  /** A built-in that is no plain collection made it, so it may be bytes, or have any method. */
  isOpaque?: boolean;
  /** It stands for a view or for a copy, so a write to it may not reach what it seems to. */
  mayBeCopy?: boolean;
  /** The statement that made it also froze it. */
  isFrozen?: boolean;
  /** The path of a global or of an export of Node's harmless modules, such as `Object.assign`. */
  global?: string;
  /** The package that exports it, or whose call made it. */
  package?: string;
  /** The arguments of that call, which it may be a part of. */
  wraps?: Values;
  /** That call may only have picked or rearranged them, so its methods may be theirs. */
  mayBePart?: boolean;
  namespace?: SourceModule;
}

/** The objects that an expression may give. Primitives are left out. */
export type Values = readonly Cell[];

export interface CallArguments {
  listed: Values[];
  /** What a spread may put at any position after those. */
  rest: Values;
}

export const argumentAt = ({ listed, rest }: CallArguments, at: number): Values =>
  listed[at] ?? rest;
export const argumentsFrom = ({ listed, rest }: CallArguments, at: number): Values =>
  union(...listed.slice(at), rest);
export const listing = (...listed: Values[]): CallArguments => ({ listed, rest: [] });

export function union(...all: Values[]): Values {
  const filled = all.filter((each) => each.length > 0);
  return filled.length === 1 ? filled[0]! : [...new Set(filled.flat())];
}

/** `made`, with the bytes among `sources` that it may be a view of. */
export function withViewed(made: Cell, sources: Values): Values {
  const viewed = sources.filter(({ isOpaque }) => isOpaque);
  for (const cell of viewed) cell.mayBeCopy = made.mayBeCopy = true;
  return union([made], viewed);
}

export const isCallableValue = (cell: Cell): boolean => !!(cell.closure ?? cell.native);

/** The cells and what they inherit from. */
export function withPrototypes(values: Values): Values {
  if (!values.some(({ fields }) => fields.has('__proto__'))) return values;
  const chain = new Set(values);
  for (const { fields } of chain) for (const each of fields.get('__proto__') ?? []) chain.add(each);
  return [...chain];
}

/** The keys that a computed key may stand for, or that a copy takes. */
export function keysOf({ fields }: Cell): string[] {
  const keys = [...fields.keys()].map((key) => key.replace(/^[gs]et /, ''));
  return keys.filter((key) => !/^(__proto__|prototype|constructor)$/.test(key));
}

/** The statements that read one of the `keys` of `cell`. */
export function readersOf(cell: Cell, keys: ReadonlySet<string>): Statement[] {
  const isAny = keys.has('*') || keys.has('[]');
  return [...(cell.readers ?? [])].flatMap(([key, readers]) =>
    isAny || key === '*' || keys.has(key) ? [...readers] : [],
  );
}

export function addTo<Key, Item>(sets: Map<Key, Set<Item>>, key: Key, item: Item): void {
  const set = sets.get(key);
  if (set) set.add(item);
  else sets.set(key, new Set([item]));
}
