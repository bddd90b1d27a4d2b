/** A variable of the function at `depth`, where 0 is the top-level statement; or an outer name. */
export type FlowVariable =
  | ['local', depth: number, name: string]
  | ['own', name: string]
  | ['import', request: number, name: string]
  | ['global', name: string];

export type FunctionKind = 'plain' | 'async' | 'generator' | 'class';

/** How a call is written, which is all that is known of a call into a package. */
export type CallStyle = [name: string, isResultDropped: boolean];

/**
 * Code, reduced to how objects move through it and which of them it changes. Branches and loops are
 * gone, since any of them may run, and `0` is any primitive value.
 *
 * A key is a property's name, `*` for one that is computed, `[]` for the items of a collection, or
 * `get name` and `set name` for an accessor. An assignment without a value is a sum, such as `n++`.
 */
export type Flow =
  | 0
  | FlowVariable
  | ['assign', FlowVariable, Flow?]
  | ['get', Flow, key: string]
  | ['put', Flow, key: string, Flow?]
  /** Like `put`, but it runs no setter. */
  | ['define', Flow, key: string, Flow]
  /** The key `...` copies the properties of its value. */
  | ['object', [key: string, Flow][]]
  /** A regular expression that remembers where it last matched. */
  | ['cursor']
  | ['function', body: Flow, FunctionKind]
  | ['argument' | 'rest', position: number]
  | ['call', callee: Flow, receiver: Flow, args: Flow[], CallStyle]
  /** `from` is where `super.method()` starts to look. */
  | ['method', receiver: Flow, args: Flow[], CallStyle, from?: Flow]
  /** `instance` is set for `super()`. */
  | ['new', callee: Flow, args: Flow[], instance?: Flow]
  /**
   * `sequence` gives its last value, `either` any of them, and `convert` turns them to primitives.
   */
  | ['sequence' | 'either' | 'convert', Flow[]]
  | ['items' | 'spread' | 'return' | 'throw' | 'await', Flow]
  | ['instanceof', value: Flow, type: Flow]
  | ['caught'];

/** The flow of one top-level statement. */
export interface PartFlow {
  /**
   * A `Flow` as JSON. Most are of functions that no module calls as it loads, and are never parsed.
   */
  flow: string;
  /** Evaluating it reads no other name and calls nothing, so it affects nothing. */
  inert: boolean;
  /** It holds a string literal, which may be a secret. */
  hasText: boolean;
}
