import type { SymbolName, TableKind } from './module-keys';
import type { ErrorOrigin } from './packages/errors';

/** One value on the wire. It shares no memory with the value that it was made from. */
export interface Payload {
  /** Plain JSON; or empty for `undefined`; or `richMark` and then `[tree, leaves?, notes?]`. */
  readonly text: string;
  /** The bytes of each buffer and typed array, in the order that the tree names them. */
  readonly blobs?: readonly Uint8Array[];
}

/** A payload as `encode` gives it, with what its sender must see to. */
export interface Encoded extends Payload {
  /** Set if the value holds a `Blob`. The payload may be sent once this has resolved. */
  readonly reading?: Promise<unknown>;
  /** The signals among a call's arguments, which the receiver's are to follow. */
  readonly signals?: readonly AbortSignal[];
}

/** No JSON text starts with this. */
export const richMark = '!';

/**
 * In a rich tree every array starts with one of these, so data can never be taken for a tag.
 * Objects are numbered as they are first met, and `Shared` points back to one.
 */
export const Tag = {
  /** `[tag, ...items]` */
  Array: 0,
  /** `[tag, number]` */
  Shared: 1,
  /**
   * `[tag, index, tree?]` into the values that superjson carries. Inside a package's error, the
   * leaf may be a description for older hosts, and `tree` the value, whose objects are numbered
   * apart. A `true` after that marks the tree as the fields of a `Reading`.
   */
  Leaf: 2,
  Undefined: 3,
  Hole: 4,
  /** `[tag, ...keys and values in turn]` */
  Map: 5,
  /** `[tag, ...values]` */
  Set: 6,
  /** `[tag, type, index]` into the blobs */
  Bytes: 7,
  /** `[tag, fields]`: an object with no prototype */
  Bare: 8,
  /** `[tag, class, fields, [private fields of each class], extras?]` */
  Instance: 9,
  /** `[tag, name, data]`, by one of the app's `codecs` */
  Custom: 10,
  /** `[tag, ms]`, with null for an invalid date */
  Date: 11,
  /** `[tag, name, message, stack]` */
  DomException: 12,
  /** As `Instance`, with extras that an older host must not pass over. It refuses this tag. */
  Extended: 13,
  /** `[tag, source, name, data]`, by a ready-made transformer or one registered with superjson */
  Transformed: 14,
  /** `[tag, index, reason?]`: an `AbortSignal`, with a reason if it has been aborted */
  Signal: 15,
  /** `[tag, key, instance]`: a function field of another instance, which is its `this` */
  Borrowed: 16,
} as const;

/** The rarer state of an instance. */
export interface Extras {
  /** Own properties that are not enumerable, such as an error's `message`. */
  hidden?: Record<string, unknown>;
  /** What a subclass of `Map`, `Set`, `Array` or `Date` holds. */
  content?: unknown;
  frozen?: true;
  /** It takes no new properties. */
  closed?: true;
  /** The properties that are read-only or cannot be deleted. */
  locked?: [key: string, writable: boolean, configurable: boolean][];
  /** The accessors that construction makes anew. Their values are sent only for older hosts. */
  accessors?: string[];
  /** What construction adds and the original has lost: keys, and the positions of symbols. */
  deleted?: (string | number)[];
  /** The class of an error from a package. Older hosts make do with its built-in class. */
  origin?: ErrorOrigin;
  /** It is one of Node's errors whose `toString()` has its code. */
  showsCode?: true;
  /** Such an error as a `Transformed` node, whose objects are numbered apart. */
  transformed?: unknown[];

  // Only with `Tag.Extended`:

  /** The arguments for the constructor of a slotted base class. Bytes are `[Tag.Bytes, index]`. */
  slots?: unknown[];
  symbols?: [key: SymbolName, value: unknown, attributes: PropertyDescriptor][];
  /** What the side tables of modules hold for it. */
  entries?: [table: string, kind: TableKind, value: unknown][];
  /** It has no prototype. */
  bare?: true;
}

/** What an object does not let code change. */
export interface Locks extends Pick<Extras, 'frozen' | 'closed' | 'locked'> {
  sealed?: true;
}

/**
 * What the tree has no place for, by object number. Older hosts read the tree and pass over this.
 */
export interface Notes {
  /** Of the plain objects and built-ins inside an instance. */
  locks?: [object: number, locks: Locks][];
  /** The `lastIndex` of each regular expression that is a leaf, where it is not 0. */
  positions?: [object: number, lastIndex: number][];
  /** Each `URLSearchParams` that belongs to a `URL`, which is a leaf or else comes before it. */
  queries?: [query: number, url: number, leaf: number][];
}

/** The size of a payload in bytes, or an upper bound on it where that is within `limit`. */
export function sizeOf({ text, blobs }: Payload, limit: number): number {
  let bytes = 0;
  if (blobs) for (const blob of blobs) bytes += blob.byteLength;
  const bound = bytes + text.length * 3;
  if (bound <= limit) return bound;
  return bytes + (/[^\0-\x7f]/.test(text) ? new TextEncoder().encode(text).length : text.length);
}
