import type { SuperJSONResult } from 'superjson';
import { ancestryOf, blankOf, builtIns, type ClassAncestry } from './ancestry';
import { copyBytes, fromBytes } from './bytes';
import type { CodecContext } from './classes';
import { superjson } from './encode';
import { findSymbol } from './module-keys';
import { queryOf } from './notes';
import { applyLocks } from './own-state';
import { blankError, keepOwnMembers, noteUnresolved } from './packages/errors';
import { showCode, showsCode } from './packages/node-errors';
import { Reading } from './packages/readings';
import { basicTransformers, type Transformers } from './packages/transformers';
import { richMark, Tag, type Extras, type Notes, type Payload } from './payload';
import { slottedByName } from './slots';
import { readJson } from './small-json';

type Fields = Record<string, unknown>;

/** Holds the controllers of the signals among a call's arguments. */
interface SignalSource {
  controllerAt(index: number): AbortController;
}

/** The value that a payload stands for, built from this segment's own classes. */
export function decode(
  { text, blobs }: Payload,
  context: CodecContext,
  signals?: SignalSource,
): unknown {
  if (text === '') return undefined;
  if (text[0] !== richMark) return readJson(text);
  const [tree, leaves, notes] = JSON.parse(text.slice(1)) as [
    unknown,
    (SuperJSONResult | null)?,
    Notes?,
  ];
  const scalars = leaves ? superjson.deserialize<unknown[]>(leaves, { inPlace: true }) : [];
  return new Reader(context, scalars, blobs ?? [], signals).readAll(tree, notes);
}

/** A payload up to this long costs more to start parsing than to parse. */
const shortText = 256;

/**
 * Decodes in one go the short, plain payloads that follow each other from the index `from`. There may
 * be none.
 */
export function decodeRun(payloads: readonly Payload[], from: number, most: number): unknown[] {
  const texts: string[] = [];
  for (let at = from; at < payloads.length && texts.length < most; at++) {
    const { text } = payloads[at]!;
    if (text === '' || text.length > shortText || text[0] === richMark) break;
    texts.push(text);
  }
  return texts.length === 0 ? [] : (JSON.parse(`[${texts.join()}]`) as unknown[]);
}

/** A placeholder for an object that one of the app's `codecs` is still deserializing. */
const unfinished = {};
const noExtras: Extras = {};

class Reader {
  readonly #objects: unknown[] = [];
  #queries: Map<number, [url: number, leaf: number]> | undefined;

  constructor(
    private readonly context: CodecContext,
    private readonly leaves: readonly unknown[],
    private readonly blobs: readonly Uint8Array[],
    private readonly signals?: SignalSource,
  ) {}

  get #transformers(): Transformers {
    return this.context.transformers ?? basicTransformers;
  }

  readAll(tree: unknown, notes: Notes | undefined): unknown {
    if (!notes) return this.read(tree);
    this.#queries = new Map(notes.queries?.map(([query, ...url]) => [query, url]));
    const value = this.read(tree);
    for (const [number, lastIndex] of notes.positions ?? [])
      (this.#objects[number] as RegExp).lastIndex = lastIndex;
    for (const [number, locks] of notes.locks ?? [])
      applyLocks(this.#objects[number] as object, locks);
    return value;
  }

  read(node: unknown): unknown {
    if (typeof node !== 'object' || node === null) return node;
    if (!Array.isArray(node)) return this.#fields(this.#number(node as Fields));
    switch (node[0]) {
      case Tag.Array:
        return this.#array(node);
      case Tag.Shared:
        return this.#shared(node[1]);
      case Tag.Leaf: {
        const leaf = this.leaves[node[1]];
        if (node[3]) return this.#reading(node[2], leaf as string);
        if (node.length > 2) return this.#apart(node[2], leaf);
        return typeof leaf === 'object' ? this.#number(leaf) : leaf;
      }
      case Tag.Undefined:
        return undefined;
      case Tag.Map: {
        const map = this.#number(new Map<unknown, unknown>());
        for (let at = 1; at < node.length; at += 2) {
          map.set(this.read(node[at]), this.read(node[at + 1]));
        }
        return map;
      }
      case Tag.Set: {
        const set = this.#number(new Set<unknown>());
        for (let at = 1; at < node.length; at++) set.add(this.read(node[at]));
        return set;
      }
      case Tag.Bytes:
        return this.#number(fromBytes(node[1], this.blobs[node[2]]!));
      case Tag.Bare:
        return this.#fields(this.#number(Object.setPrototypeOf(node[1], null) as Fields));
      case Tag.Instance:
      case Tag.Extended:
        return node[4]?.origin || node[4]?.transformed || node[4]?.showsCode
          ? this.#packageError(node[1], node[2], node[4])
          : this.#instance(node[1], node[2], node[3], node[4]);
      case Tag.Transformed:
        return this.#revive(this.#transformers.reviver(node[1], node[2]), node[3]);
      case Tag.Signal:
        return this.#signal(node);
      case Tag.Borrowed:
        return (this.read(node[2]) as Fields)[node[1]];
      case Tag.Custom:
        return this.#custom(node[1], node[2]);
      case Tag.Date:
        return this.#number(new Date(node[1] ?? NaN));
      case Tag.DomException:
        return this.#number(Object.assign(new DOMException(node[2], node[1]), { stack: node[3] }));
      default:
        throw new TypeError('A value was encoded by a newer version of Seamline than this one.');
    }
  }

  #number<T>(object: T): T {
    this.#objects.push(object);
    return object;
  }

  #shared(number: number): unknown {
    const object = this.#objects[number];
    if (object !== unfinished) return object;
    throw new TypeError('A value that "codecs" covers holds itself, so it cannot be rebuilt.');
  }

  /** In place: every key is already an own property, so `__proto__` is set like any other. */
  #fields(fields: Fields): Fields {
    for (const key in fields) {
      const field = fields[key];
      if (typeof field === 'object' && field !== null) fields[key] = this.read(field);
    }
    return fields;
  }

  #array(node: unknown[]): unknown[] {
    const items = this.#number<unknown[]>([]);
    for (let at = 1; at < node.length; at++) {
      const item = node[at];
      if (Array.isArray(item) && item[0] === Tag.Hole) items.length++;
      else items.push(this.read(item));
    }
    return items;
  }

  #custom(name: string, data: unknown): unknown {
    const codec = this.context.codecs.find((each) => each.name === name);
    if (!codec) throw new TypeError(`The module named by "codecs" has no codec "${name}" here.`);
    return this.#revive((read) => codec.deserialize(read), data);
  }

  #revive(deserialize: (data: unknown) => unknown, data: unknown): unknown {
    const number = this.#objects.push(unfinished) - 1;
    const value = deserialize(this.read(data));
    const link = this.#queries?.get(number);
    const url = link && (this.leaves[link[1]] ?? this.#objects[link[0]]);
    return (this.#objects[number] = url instanceof URL ? queryOf(url) : value);
  }

  /** A part of a package's error. If it cannot be rebuilt, that must not hide the error. */
  #apart(node: unknown, fallback: unknown): unknown {
    try {
      return new Reader(this.context, this.leaves, this.blobs).read(node);
    } catch {
      return fallback;
    }
  }

  #reading(node: unknown, description: string): unknown {
    const fields = !this.context.facesOutside && this.#apart(node, undefined);
    return fields ? new Reading(description, fields) : description;
  }

  #signal(node: unknown[]): AbortSignal {
    const controller = this.signals?.controllerAt(node[1] as number) ?? new AbortController();
    this.#number(controller.signal);
    if (node.length > 2) controller.abort(this.read(node[2]));
    return controller.signal;
  }

  #packageError(base: string, fields: Fields, extras: Extras): unknown {
    const { origin, transformed, hidden = {} } = extras;
    const number = this.#objects.length;
    let error: object | undefined =
      origin && blankError(origin, this.#transformers, this.context.classes);
    if (error) {
      this.#number(error);
      for (const each of [fields, hidden]) {
        keepOwnMembers(error, this.#fields(each), origin!);
        define(error, each, each === fields, extras);
      }
      this.#finish(error, extras);
    } else {
      error = this.#instance(base, fields, [], extras);
      if (origin) noteUnresolved(error, origin);
    }
    if (extras.showsCode && !showsCode(error as Error)) showCode(error);
    const isKnown =
      transformed && this.#transformers.find(transformed[1] as string, transformed[2] as string);
    return isKnown ? (this.#objects[number] = this.#apart(transformed, error)) : error;
  }

  #instance(id: string, fields: Fields, privates: Fields[], extras: Extras = noExtras): object {
    const type = builtIns.get(id) ?? slottedByName.get(id)?.type ?? this.context.classes.find(id);
    if (!type) throw new TypeError(`The class ${id} is not part of this build.`);
    const ancestry = ancestryOf(type.prototype);
    checkShape(id, ancestry, privates);
    const slots = extras.slots?.map((node) => this.#slot(node));
    const instance = this.#number(blankOf(type, ancestry, slots));
    if (extras.bare) Object.setPrototypeOf(instance, null);
    if (ancestry.base !== 'Object' || ancestry.constructed) {
      dropExtraFields(instance, fields, ancestry, extras);
    }
    if (extras.deleted) dropDeleted(instance, extras.deleted);

    define(instance, this.#fields(fields), true, extras);
    ancestry.holders.forEach((tag, index) => tag.write!(instance, this.#fields(privates[index]!)));
    if (extras.hidden) define(instance, this.#fields(extras.hidden), false, extras);
    if ('content' in extras) fill(instance, this.read(extras.content));
    if (extras !== noExtras) this.#finish(instance, extras);
    return instance;
  }

  #slot(node: unknown): unknown {
    const isBytes = Array.isArray(node) && node[0] === Tag.Bytes;
    return isBytes ? copyBytes(this.blobs[node[1]]!) : this.read(node);
  }

  #finish(instance: object, extras: Extras): void {
    const { symbols, entries } = extras;
    const { keys } = this.context.classes;
    for (const [name, node, attributes] of symbols ?? []) {
      const property = { ...attributes, value: this.read(node) };
      Object.defineProperty(instance, findSymbol(name, keys), property);
    }
    for (const [table, kind, node] of entries ?? []) {
      if (!keys) throw new TypeError(`A value has state in ${table}, which does not exist here.`);
      keys.addEntry(table, kind, instance, this.read(node));
    }
    applyLocks(instance, extras);
  }
}

function checkShape(id: string, { holders }: ClassAncestry, privates: Fields[]): void {
  const matches =
    holders.length === privates.length &&
    holders.every(
      (tag, index) =>
        tag.privates!.length === Object.keys(privates[index]!).length &&
        tag.privates!.every((name) => name in privates[index]!),
    );
  if (matches) return;
  const here = holders.flatMap((tag) => tag.privates).join(', ') || 'none';
  const sent = privates.flatMap((each) => Object.keys(each)).join(', ') || 'none';
  throw new TypeError(
    `The class ${id} differs between the two builds: its private fields are ${here} here, and ${sent} at the sender.`,
  );
}

/**
 * Removes what construction added but the original may lack: declared fields, and an error's
 * `stack`.
 */
function dropExtraFields(
  instance: object,
  fields: Fields,
  { methods, slotted }: ClassAncestry,
  { accessors }: Extras,
): void {
  if (slotted?.isIndexed) return;
  for (const key of Object.getOwnPropertyNames(instance)) {
    const isKept = Object.hasOwn(fields, key) || methods.has(key) || accessors?.includes(key);
    if (!isKept) Reflect.deleteProperty(instance, key);
  }
}

function dropDeleted(instance: object, deleted: readonly (string | number)[]): void {
  const symbols = Object.getOwnPropertySymbols(instance);
  for (const key of deleted) {
    Reflect.deleteProperty(instance, typeof key === 'number' ? symbols[key]! : key);
  }
}

/** Sets own properties without calling a setter. */
function define(
  instance: object,
  fields: Fields,
  enumerable: boolean,
  { accessors }: Extras,
): void {
  for (const key in fields) {
    if (accessors?.includes(key) && Object.hasOwn(instance, key)) continue;
    const value = fields[key];
    if (enumerable && !(key in instance)) (instance as Fields)[key] = value;
    else {
      const property = { value, enumerable, writable: true, configurable: true };
      // A regular expression's `lastIndex` cannot be redefined.
      if (!Reflect.defineProperty(instance, key, property)) (instance as Fields)[key] = value;
    }
  }
}

function fill(instance: object, content: unknown): void {
  if (content instanceof Map) {
    for (const [key, value] of content) Map.prototype.set.call(instance, key, value);
  } else if (content instanceof Set) {
    for (const value of content) Set.prototype.add.call(instance, value);
  } else if (Array.isArray(content)) {
    Object.assign(instance, content, { length: content.length });
  } else {
    Date.prototype.setTime.call(instance, content as number);
  }
}
