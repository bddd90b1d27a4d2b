import { inspect, types } from 'node:util';
import {
  ancestryOf,
  deletedFields,
  holdsOriginal,
  isBorrowed,
  type ClassAncestry,
} from './ancestry';
import type { Attachments } from './attachments';
import { bytesType, copyBytes } from './bytes';
import { at, CannotCross, TooDeep, TooLarge, type Step } from './cannot-cross';
import type { Class } from './class-tag';
import type { CodecContext } from './classes';
import { nameSymbol } from './module-keys';
import { NoteTaker } from './notes';
import { hasExtraProperties, isIndex, locksOf, noteAttributes, ownAccessor } from './own-state';
import {
  errorOriginOf,
  hasPrivateMembers,
  packageClassesOf,
  privateGetters,
  unresolvedOrigin,
} from './packages/errors';
import { ownerOfFunction } from './function-owners';
import { showsCode } from './packages/node-errors';
import { Reading, ReadingTaker } from './packages/readings';
import { basicTransformers, type Found, type Transformers } from './packages/transformers';
import { BlobContent } from './packages/web';
import { Tag, type Extras, type Notes } from './payload';
import { borrowedFunction, useCodecs, wholeResultOnly, whyRefused } from './refusals';

type Fields = Record<string, unknown>;

interface Survey {
  keys: string[];
  hidden?: string[];
  extras: Extras;
}

const leafPrototypes = new Set<unknown>([Date.prototype, RegExp.prototype, URL.prototype]);
const collectionPrototypes = new Set<unknown>([Map.prototype, Set.prototype, Date.prototype]);
const hole = [Tag.Hole];
const isStack = (key: PropertyKey): boolean => key === 'stack';
const none: ReadonlySet<string> = new Set();

/** Lowers one value to a tree that JSON carries, and sets aside the scalars that superjson does. */
export class Writer {
  readonly #numbers = new Map<unknown, number>();
  /**
   * Above zero inside an error from a package. There, a value that cannot cross is replaced by a
   * description.
   */
  #lenient = 0;
  /** Set inside an instance of the app's, where no state may stay behind. */
  #owner: ClassAncestry | undefined;
  #notes: NoteTaker | undefined;
  #readings: ReadingTaker | undefined;

  /** @param isApart it writes a part of a package's error that older hosts pass over */
  constructor(
    private readonly context: CodecContext,
    private readonly attachments: Attachments,
    private readonly isApart: boolean = false,
  ) {}

  get #transformers(): Transformers {
    return this.context.transformers ?? basicTransformers;
  }

  write(value: unknown, depth: number): unknown {
    switch (typeof value) {
      case 'string':
        this.#spend(value.length);
        return value;
      case 'boolean':
        return value;
      case 'undefined':
        return [Tag.Undefined];
      case 'number':
        return Number.isFinite(value) && !Object.is(value, -0) ? value : this.#leaf(value);
      case 'bigint':
        return this.#leaf(value);
      case 'object':
        return value === null ? null : this.#object(value, depth);
      default: {
        const found = this.#transformers.registeredFor(value);
        if (!found)
          return this.#refuse(`a ${typeof value}`, 'Only data can cross between segments.');
        return this.#transformed(value, found, depth);
      }
    }
  }

  /** What goes beside the tree, once that is written. */
  notes(): Notes | undefined {
    const notes = this.#notes?.finish(this.#numbers, this.attachments.leaves);
    return (notes?.locks ?? notes?.queries ?? notes?.positions) ? notes : undefined;
  }

  #spend(bytes: number): void {
    this.attachments.spend(bytes);
  }

  #leaf(value: unknown): unknown {
    return [Tag.Leaf, this.attachments.leaves.push(value) - 1];
  }

  #refuse(what: string, fix: string): string {
    if (this.#lenient > 0) return `[${what}]`;
    throw new CannotCross(what, fix);
  }

  #object(value: object, depth: number): unknown {
    const number = this.#numbers.get(value);
    if (number !== undefined) return [Tag.Shared, number];
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (depth === 0 && !leafPrototypes.has(prototype)) throw new TooDeep(this.context.depth);
    this.#numbers.set(value, this.#numbers.size);
    depth--;

    if (this.#owner) {
      if (types.isProxy(value)) return this.#proxy(value, depth);
      if (this.#hasMore(value, prototype)) return this.#whole(value, prototype, depth);
    }
    if (prototype === Object.prototype) return this.#record(value, depth);
    if (prototype === Array.prototype) return this.#array(value as unknown[], depth);
    if (prototype === null) return [Tag.Bare, this.#record(value, depth)];
    if (collectionPrototypes.has(prototype) && Object.keys(value).length > 0) {
      return this.#whole(value, prototype, depth);
    }
    if (prototype === Map.prototype) return this.#map(value as Map<unknown, unknown>, depth);
    if (prototype === Set.prototype) return this.#set(value as Set<unknown>, depth);
    if (prototype === Date.prototype) return [Tag.Date, (value as Date).getTime()];
    if (prototype === RegExp.prototype && (value as RegExp).lastIndex !== 0) {
      (this.#notes ??= new NoteTaker()).positioned.push(value as RegExp);
    }
    if (leafPrototypes.has(prototype)) return this.#leaf(value);
    const bytes = bytesType(prototype);
    if (bytes) {
      this.#spend((value as ArrayBuffer).byteLength);
      return [Tag.Bytes, bytes, this.attachments.blobs.push(copyBytes(value as ArrayBuffer)) - 1];
    }
    if (prototype === URLSearchParams.prototype) (this.#notes ??= new NoteTaker()).hasQuery = true;
    const codec = this.context.codecs.find((each) => each.isApplicable(value));
    if (codec) return [Tag.Custom, codec.name, this.write(codec.serialize(value), depth)];
    // Keep the call chain short: extra frames per level would overflow the stack before
    // `limits.depth` is reached.
    const ancestry = ancestryOf(prototype);
    const id = this.#idOf(prototype.constructor as Class, ancestry);
    if (id !== undefined) return this.#instance(value, id, ancestry, depth);
    return this.#unknownInstance(value, prototype.constructor as Class, ancestry, depth);
  }

  /** A `Proxy` inside an instance. Only a transformer can give it its traps again. */
  #proxy(value: object, depth: number): unknown {
    const codec = this.context.codecs.find((each) => each.isApplicable(value));
    if (codec) return [Tag.Custom, codec.name, this.write(codec.serialize(value), depth)];
    const found =
      this.#transformers.registeredFor(value) ??
      (Object.getPrototypeOf(value) ? this.#transformers.readyMadeFor(value) : undefined);
    if (found) return this.#transformed(value, found, depth);
    throw new CannotCross(
      'a Proxy, whose traps the receiver cannot make again',
      'Keep the data itself in the field, and move what the traps do into methods of the class.',
    );
  }

  /**
   * Whether a plain object or a built-in has state that its short form leaves out. Notes its locks.
   */
  #hasMore(value: object, prototype: object | null): boolean {
    const isShort =
      prototype === Object.prototype ||
      prototype === Array.prototype ||
      prototype === null ||
      collectionPrototypes.has(prototype) ||
      leafPrototypes.has(prototype) ||
      bytesType(prototype);
    if (!isShort) return false;
    if (Array.isArray(value) && value.length > this.attachments.room) throw new TooLarge();
    const entries = this.context.classes.keys?.entriesOf(value);
    const hasExtra = hasExtraProperties(value, prototype);
    const isRecord = prototype === Object.prototype || prototype === null;
    const names = hasExtra ? Object.getOwnPropertyNames(value) : isRecord ? Object.keys(value) : [];
    const locks = locksOf(value, isRecord ? names : names.filter((key) => !isIndex(key)));
    if (locks) (this.#notes ??= new NoteTaker()).locks.set(value, locks);
    return hasExtra || !!entries?.some((each) => !each.isAnonymous);
  }

  /** Such a value in the long form, which is that of an instance. */
  #whole(value: object, prototype: object | null, depth: number): unknown {
    const ancestry = ancestryOf(prototype ?? Object.prototype);
    return this.#instance(value, ancestry.slotted?.name ?? ancestry.base, ancestry, depth);
  }

  #idOf(type: Class, { tags, foreign, slotted, base }: ClassAncestry): string | undefined {
    if (tags.length === 0) return foreign ? undefined : base;
    const isRebuildable =
      !foreign ||
      slotted ||
      (type.prototype instanceof Error &&
        !packageClassesOf(type.prototype).some(hasPrivateMembers));
    return isRebuildable ? this.context.classes.idOf(type) : undefined;
  }

  /** An instance of a class that the other end cannot look up. */
  #unknownInstance(value: object, type: Class, ancestry: ClassAncestry, depth: number): unknown {
    if (value instanceof BlobContent) {
      // An upload that an error refers to could make the error too large to report.
      if (this.isApart) throw new CannotCross('a Blob inside an error', useCodecs);
      return [Tag.Bytes, 'Uint8Array', this.attachments.addBlob(value.blob)];
    }
    const description = Reading.descriptionOf(value);
    if (description) return this.#reading(value, description);
    const { tags } = ancestry;
    const isDom = value instanceof DOMException;
    if (isDom && tags.length === 0 && Object.getOwnPropertyNames(value).every(isStack)) {
      return [Tag.DomException, value.name, value.message, value.stack ?? ''];
    }
    if (value instanceof Error && tags.length === 0) {
      // Refusing an error from a package would hide the failure that it reports.
      const owner = this.#owner;
      this.#owner = undefined;
      this.#lenient++;
      const node = isDom
        ? this.#whole(value, DOMException.prototype, depth)
        : this.#packageError(value, ancestry, depth);
      this.#lenient--;
      this.#owner = owner;
      return node;
    }

    const found =
      this.#transformers.registeredFor(value) ??
      (tags.length === 0 ? this.#transformers.readyMadeFor(value) : undefined);
    if (found) return this.#transformed(value, found, depth);
    if (value instanceof AbortSignal && this.#lenient === 0) return this.#signal(value, depth);

    this.#numbers.delete(value);
    const { what, fix } = whyRefused(value, type, ancestry);
    const refused = this.#refuse(what, fix);
    return tags.length === 0 ? this.#reading(value, refused) : refused;
  }

  /** A description, and beside it the plain data of `value`, with object numbers of its own. */
  #reading(value: object, description: string): unknown {
    this.#numbers.delete(value);
    const fields = (this.#readings ??= new ReadingTaker(this.attachments.room)).take(value);
    if (!fields) return description;
    const writer = new Writer(this.context, this.attachments, true);
    writer.#lenient = 1;
    const tree = writer.write(fields, Infinity);
    return [...(this.#leaf(description) as unknown[]), tree, true];
  }

  #packageError(error: Error, ancestry: ClassAncestry, depth: number): unknown {
    const node = this.#instance(error, ancestry.base, ancestry, depth) as unknown[];
    const extras = (node[4] ??= {}) as Extras;
    extras.origin = errorOriginOf(error, this.#transformers, this.context.classes);
    if (showsCode(error)) {
      extras.showsCode = true;
      // Some versions of Node make the method an own property.
      Reflect.deleteProperty(extras.hidden ?? {}, 'toString');
    }
    const custom = !this.isApart && this.#transformers.registeredFor(error, 'custom:');
    if (custom) extras.transformed = this.#apart(error, custom, depth);
    return node;
  }

  #transformed(value: unknown, found: Found, depth: number): unknown {
    if (this.#lenient > 0 && !this.isApart) {
      // An older host can read a package's error, so long as it finds a description here.
      this.#numbers.delete(value);
      const name = typeof value === 'object' ? value!.constructor?.name : typeof value;
      const description = `[an instance of ${name}]`;
      const tree = this.#apart(value, found, depth);
      return tree ? [...(this.#leaf(description) as unknown[]), tree] : description;
    }
    // The reader numbers whatever a transformer gives, so a symbol takes a number too.
    if (typeof value !== 'object') this.#numbers.set({}, this.#numbers.size);
    const [source, transformer] = found;
    const owner = this.#owner;
    this.#owner = undefined;
    const data = this.write(transformer.serialize(value), depth);
    this.#owner = owner;
    return [Tag.Transformed, source, transformer.name, data];
  }

  /** A transformed value with object numbers of its own, or undefined if it cannot cross. */
  #apart(value: unknown, found: Found, depth: number): unknown[] | undefined {
    const writer = new Writer(this.context, this.attachments, true);
    if (typeof value === 'object') writer.#numbers.set(value, 0);
    try {
      return writer.#transformed(value, found, depth) as unknown[];
    } catch (error) {
      if (error instanceof TooLarge) throw error;
      return undefined;
    }
  }

  #signal(signal: AbortSignal, depth: number): unknown {
    const node = [Tag.Signal, this.attachments.addSignal(signal)];
    return signal.aborted ? [...node, this.#step(signal.reason, 'reason', depth)] : node;
  }

  /** Each level of nested instances adds this frame to the stack, so it holds few variables. */
  #instance(value: object, id: string, ancestry: ClassAncestry, depth: number): unknown {
    const outer = this.#owner;
    if (ancestry.tags.length > 0) this.#owner = ancestry;
    // The receiver reads the parts in this order, which numbers the objects in them.
    const { keys, hidden, extras } = this.#survey(value, ancestry);
    const node: unknown[] = [Tag.Instance, id, this.#fields(value, keys, depth, ancestry.methods)];
    node.push(this.#privates(value, ancestry, depth));
    if (hidden) extras.hidden = this.#fields(value, hidden, depth, ancestry.methods);
    this.#rest(value, ancestry, depth, extras);
    this.#owner = outer;
    if (extras.slots ?? extras.symbols ?? extras.entries ?? extras.bare) node[0] = Tag.Extended;
    if (Object.keys(extras).length > 0) node.push(extras);
    return node;
  }

  /** An instance's enumerable and other keys, and those of its extras that hold no objects. */
  #survey(value: object, ancestry: ClassAncestry): Survey {
    const { tags, base, foreign, slotted } = ancestry;
    if (tags.some(({ proxied }) => proxied)) {
      const what = `an instance of ${tags[0]!.name}, whose constructor returns a Proxy`;
      throw new CannotCross(what, useCodecs);
    }
    let keys = Object.keys(value);
    let names = Object.getOwnPropertyNames(value);
    if (base === 'Array' || slotted?.isIndexed) {
      const hasLength = base === 'Array' || slotted?.name === 'String';
      const isNamed = (key: string): boolean => !isIndex(key) && !(hasLength && key === 'length');
      [keys, names] = [keys.filter(isNamed), names.filter(isNamed)];
    }
    const extras: Extras = {};
    const origin = base !== 'Object' && unresolvedOrigin(value);
    if (origin) extras.origin = origin;
    if (slotted) extras.slots = slotted.argumentsOf(value).map((each) => this.#slot(each));
    if (tags.length > 0) noteAttributes(value, names, extras);
    const deleted = ancestry.constructed && deletedFields(value, ancestry);
    if (deleted) extras.deleted = deleted;
    // A package's error may inherit `name` and `code` from its class, which the receiver does not
    // get.
    if (foreign && !slotted) {
      names = [...new Set([...names, 'name', 'message', 'code', ...privateGetters(value)])];
    } else if (names.length === keys.length) return { keys, extras };
    return { keys, extras, hidden: names.filter((key) => key in value && !keys.includes(key)) };
  }

  #privates(value: object, { holders }: ClassAncestry, depth: number): Fields[] {
    const privates: Fields[] = [];
    for (let index = 0; index < holders.length; index++) {
      const tag = holders[index]!;
      privates.push(this.#fields(tag.read!(value), tag.privates!, depth));
    }
    return privates;
  }

  #rest(value: object, ancestry: ClassAncestry, depth: number, extras: Extras): void {
    const content = this.#content(value, ancestry.base, depth);
    if (content !== undefined) extras.content = content;
    if (this.#owner) {
      this.#symbols(value, ancestry, depth, extras);
      this.#entries(value, ancestry, depth, extras);
      if (Object.getPrototypeOf(value) === null) extras.bare = true;
    }
    if (!Object.isExtensible(value)) extras[Object.isFrozen(value) ? 'frozen' : 'closed'] = true;
  }

  #slot(value: unknown): unknown {
    if (!(value instanceof Uint8Array)) return this.write(value, 0);
    this.#spend(value.byteLength);
    return [Tag.Bytes, this.attachments.blobs.push(value) - 1];
  }

  #symbols(value: object, { tags }: ClassAncestry, depth: number, extras: Extras): void {
    for (const key of Object.getOwnPropertySymbols(value)) {
      const {
        value: field,
        get,
        set,
        ...attributes
      } = Object.getOwnPropertyDescriptor(value, key)!;
      const isCode = typeof field === 'function' || get || set;
      if (isCode && Object.getPrototypeOf(value) && holdsOriginal(value, key)) continue;
      const name = nameSymbol(key, this.context.classes.keys);
      // Node marks its own errors with symbols, and libraries add a way to print their data.
      if (tags.length === 0 && (key === inspect.custom || (!name && value instanceof Error)))
        continue;
      if (name && !get && !set) {
        (extras.symbols ??= []).push([name, this.#step(field, key, depth), attributes]);
      } else {
        const what = 'kept under a symbol that the receiver cannot find';
        const fix =
          "Make the symbol at the top level of one of the app's modules, or use Symbol.for.";
        throw at(name ? ownAccessor() : new CannotCross(what, fix), key);
      }
    }
  }

  #entries(value: object, { tags }: ClassAncestry, depth: number, extras: Extras): void {
    for (const entry of this.context.classes.keys?.entriesOf(value) ?? []) {
      const { id, kind } = entry;
      if (!entry.isAnonymous) {
        const step = `(its entry in ${id.replace(/^.*#/, '')})`;
        (extras.entries ??= []).push([id, kind, this.#step(entry.value, { shown: step }, depth)]);
      } else if (tags.some(({ lendsThis }) => lendsThis)) {
        // A class that never hands out `this` cannot depend on the table, which is then a cache.
        throw new CannotCross(
          `an instance of ${tags[0]!.name} with state in a ${kind} that the receiver cannot find (${id})`,
          `Keep that state in a #private field, or in an empty ${kind} made at the top level of a module.`,
        );
      }
    }
  }

  /** What the built-in base class holds, read past any method that a subclass overrides. */
  #content(value: object, base: string, depth: number): unknown {
    switch (base) {
      case 'Array':
        return this.write(Array.prototype.concat.call([], value), depth + 1);
      case 'Map':
        return this.write(new Map(Map.prototype.entries.call(value)), depth + 1);
      case 'Set':
        return this.write(new Set(Set.prototype.values.call(value)), depth + 1);
      case 'Date':
        return this.write(Date.prototype.getTime.call(value), depth);
      default:
        return undefined;
    }
  }

  /** In a copy every key is an own property, so `__proto__` is set like any other. */
  #record(value: object, depth: number): Fields {
    const fields: Fields = { ...value };
    const keys = Object.keys(fields);
    if (keys.length === 0 && Symbol.asyncIterator in value && this.#lenient === 0) {
      throw new CannotCross('a stream', wholeResultOnly);
    }
    for (const key of keys) {
      const field = fields[key];
      const node = this.#step(field, key, depth);
      if (node !== field) fields[key] = node;
    }
    return fields;
  }

  #fields(value: object, keys: readonly string[], depth: number, methods = none): Fields {
    const fields: Fields = keys.includes('__proto__') ? Object.create(null) : {};
    for (const key of keys) {
      const field = (value as Fields)[key];
      if (typeof field === 'function' && methods.has(key)) {
        if (holdsOriginal(value, key)) continue;
        if (this.#lenient === 0 && isBorrowed(value, field)) {
          fields[key] = this.#borrowed(field, key, depth);
          continue;
        }
      }
      fields[key] = this.#step(field, key, depth);
    }
    return fields;
  }

  /** A clone that `Object.assign` has made holds the functions of its original, so that goes too. */
  #borrowed(field: unknown, step: string, depth: number): unknown {
    const owner = ownerOfFunction(field) as Fields;
    const key = [...ancestryOf(Object.getPrototypeOf(owner) as object).methods].find(
      (each) => owner[each] === field && holdsOriginal(owner, each),
    );
    if (key === undefined) throw at(borrowedFunction(), step);
    return [Tag.Borrowed, key, this.#step(owner, { shown: `${step} (its "this")` }, depth)];
  }

  #array(items: readonly unknown[], depth: number): unknown {
    // A sparse array may be billions long, and yet take no memory until it is written.
    this.#spend(items.length);
    const node: unknown[] = [Tag.Array];
    for (let index = 0; index < items.length; index++) {
      const isHole = !(index in items);
      if (isHole) this.#spend('[4]'.length);
      node.push(isHole ? hole : this.#step(items[index], index, depth));
    }
    return node;
  }

  #map(map: Map<unknown, unknown>, depth: number): unknown {
    const node: unknown[] = [Tag.Map];
    let index = 0;
    for (const [key, item] of map) {
      const step = typeof key === 'string' ? key : index;
      node.push(this.#step(key, 'keys()', depth), this.#step(item, step, depth));
      index++;
    }
    return node;
  }

  #set(set: Set<unknown>, depth: number): unknown {
    const node: unknown[] = [Tag.Set];
    for (const item of set) node.push(this.#step(item, node.length - 1, depth));
    return node;
  }

  #step(value: unknown, step: Step, depth: number): unknown {
    const owner = this.#owner;
    try {
      if (typeof value === 'object' && value !== null) return this.#object(value, depth);
      return this.write(value, depth);
    } catch (error) {
      return this.#recover(error, value as object, step, owner);
    }
  }

  /** Inside a package's error, describes an object that was partly written. Elsewhere it throws. */
  #recover(error: unknown, value: object, step: Step, owner: ClassAncestry | undefined): string {
    const isRefusal = error instanceof CannotCross && !(error instanceof TooDeep);
    if (this.#lenient === 0 || !isRefusal) throw at(error, step);
    this.#owner = owner;
    const first = this.#numbers.get(value)!;
    for (const [each, number] of this.#numbers) if (number >= first) this.#numbers.delete(each);
    return `[an instance of ${value.constructor?.name ?? 'Object'}, whose state cannot cross]`;
  }
}
