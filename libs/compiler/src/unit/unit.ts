import type { ExportSource, Parameter, RemotePart } from '@seamline/runtime';
import type { Edit } from '../edits';
import type { PartFlow } from './flow';

export interface Position {
  line: number;
  column: number;
}

/** An export of another module; `*` stands for its namespace. */
export interface Import extends Position {
  specifier: string;
  name: string;
}

export interface Signature {
  async: boolean;
  generator?: true;
  /** The function's `length`. */
  length: number;
  /** Undefined if a pattern has a computed key. */
  parameters?: Parameter[];
  /** The type names in its parameters. */
  mentions: string[];
  /** Whether some parameter could hold anything. */
  untyped: boolean;
  /** Its arguments by name, as JSON, from an `@example` in its doc comment. */
  example?: string;
}

/** What a top-level name stands for, as far as syntax can tell. */
export type Declaration = Position & {
  /** Where its value gets members from, if that may be an object or a class. */
  object?: ObjectSource;
  /** The same, going by its type annotation. */
  annotated?: ObjectSource;
  /** The same for its result, if it is a function. */
  returns?: ObjectSource;
} & (
    | { kind: 'function'; signature: Signature }
    /** The result of a call. `inner` are its function arguments, written out or by name. */
    | { kind: 'wrapped'; inner: (Signature | string)[] }
    | { kind: 'alias'; of: string }
    | { kind: 'class' | 'value' | 'unknown' }
  );

/** An expression that gives an object or a class. Names are top-level ones, and may have dots. */
export type ObjectSource =
  | {
      kind: 'members';
      /** Of two with one name, the later counts. One that is not public is a `value`. */
      members: [name: string, declaration: Declaration][];
      /** What it extends or spreads. */
      bases: ObjectSource[];
      /** Set for a class: the static methods that give an instance. */
      factories?: string[];
    }
  | { kind: 'new'; of: ObjectSource }
  | { kind: 'name' | 'call'; name: string };

/** A class, interface or type alias. */
export interface TypeOutline {
  /** The name that the class is tagged with. */
  tag?: string;
  /** The type names used by its constructor, setters and public fields. */
  mentions: string[];
  /** What it extends or implements. */
  parents: string[];
}

/**
 * A module as it was written, types included. Tables are lists of pairs, since a name may be
 * `__proto__`.
 */
export interface Outline {
  specifiers: [specifier: string, at: Position][];
  imports: [local: string, from: Import][];
  exports: [name: string, from: string | Import][];
  stars: string[];
  declarations: [name: string, declaration: Declaration][];
  types: [name: string, type: TypeOutline][];
}

/** An export of the module behind one of `requests`. */
export type Use = [request: number, name: string];

/** A top-level function, and the position of one of its arguments. */
export type ArgumentPass = [callee: string | Use, position: number];

/**
 * For each parameter of a function: `changed` if the function changes it, or else the calls that it
 * is passed to.
 */
export type ParameterUses = ('changed' | ArgumentPass[])[];

/** One top-level statement, or one variable of one. */
export interface Part extends RemotePart, PartFlow {
  start: number;
  end: number;
  /** The keyword that must go before it, where it is a variable. */
  keyword?: string;
  /** The edits that turn it into a part of a `.remote.js`. */
  edits: Edit[];
  /** The module's other top-level names that it needs. */
  needs: string[];
  uses: Use[];
  /** The first read of each member of an import. `*` stands for any, where it is passed on. */
  members: [use: Use, member: string, offset: number][];
  /** What it assigns to or deletes from, some time after the module has loaded. */
  assigns: (string | Use)[];
  /**
   * What it calls a mutator such as `push` on, or changes through an alias, after the module has
   * loaded.
   */
  fills: (string | Use)[];
  /** What it passes to a function, which may change it. */
  passes: [subject: string | Use, call: ArgumentPass][];
  /** Set if it declares a function. */
  parameters?: ParameterUses;
  /** It declares an array, a plain object, a `Map` or a `Set`. */
  container: boolean;
  /** It declares a function whose prototype the module makes inherit, as classes were once written. */
  inherits?: true;
  /** Evaluating it calls something. */
  calls: boolean;
  awaits: boolean;
}

/**
 * One source file, compiled. It depends on nothing but the file's text, its compiler options and
 * its decorator metadata.
 */
export interface Unit {
  outline: Outline;
  /** The module as plain JavaScript, with its classes tagged. Offsets in a unit are into this. */
  js: string;
  mappings: string;
  /**
   * The specifiers that remain once types are stripped. The first `eager` are static, and the rest
   * are from `import()`.
   */
  requests: string[];
  eager: number;
  exports: Record<string, ExportSource>;
  stars: number[];
  /** The names of CommonJS that it uses, such as `__dirname`. */
  ambient: string[];
  /** Those that it mentions only after `typeof`. */
  probed: string[];
  /** The edits that turn it into a `.local.js`. */
  edits: Edit[];
  /**
   * The edits that name its symbols and side tables and claim its function fields, for each form
   * whose instances can cross.
   */
  keyEdits: Edit[];
  parts: Part[];
}

/** Why a file could not be compiled. */
export interface Rejection {
  /** It is a CommonJS module, which Node must load. */
  commonJs?: boolean;
  errors: (Position & { message: string; fix?: string })[];
}
