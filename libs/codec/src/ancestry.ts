import { errorClasses, StatusError } from '@seamline/core';
import { types } from 'node:util';
import { constructBlank, tagOf, type Class, type ClassTag } from './class-tag';
import { ownerOfFunction } from './function-owners';
import { slottedByPrototype, type SlottedClass } from './slots';

/** Classes that every segment knows, by the name that they are encoded with. */
export const builtIns: ReadonlyMap<string, Class> = new Map([
  ...errorClasses,
  ...Object.entries({ AggregateError, Object, Array, Date, Map, Set }),
] as [string, Class][]);

const builtInNames = new Map([...builtIns].map(([name, type]) => [type.prototype, name]));

/**
 * The name of a built-in prototype, even one from another realm, as under `node:vm` and some test
 * runners.
 */
function builtInName(prototype: object): string | undefined {
  const name = builtInNames.get(prototype);
  if (name || Object.prototype.isPrototypeOf.call(Object.prototype, prototype)) return name;
  const type = prototype.constructor as Class | undefined;
  const local = type?.prototype === prototype ? builtIns.get(type.name) : undefined;
  const isNative =
    local && String(type) === String(local) && String(type).includes('[native code]');
  return isNative ? local.name : undefined;
}

/** A class's ancestry, as far as the codec cares. */
export interface ClassAncestry {
  /** The application's own classes, the most derived first. */
  tags: ClassTag[];
  /** Those of `tags` that have private fields. */
  holders: ClassTag[];
  methods: ReadonlySet<string>;
  /** Whether only construction can make an instance. */
  constructed: boolean;
  /** The nearest built-in ancestor. */
  base: string;
  /** The nearest ancestor that is neither the application's nor built in. */
  foreign?: string;
  /** Set if that ancestor is a class of the platform whose state the codec can read. */
  slotted?: SlottedClass;
}

const ancestries = new WeakMap<object, ClassAncestry>();

export function ancestryOf(prototype: object): ClassAncestry {
  let ancestry = ancestries.get(prototype);
  if (!ancestry) ancestries.set(prototype, (ancestry = trace(prototype)));
  return ancestry;
}

function trace(prototype: object): ClassAncestry {
  const tags: ClassTag[] = [];
  let foreign: string | undefined;
  let slotted: SlottedClass | undefined;
  let link: object | null = prototype;
  for (; link && !builtInName(link); link = Object.getPrototypeOf(link) as object | null) {
    const tag = tagOf(link);
    if (tag) tags.push(tag);
    else if (link !== StatusError.prototype && !foreign) {
      foreign = link.constructor?.name || 'an unnamed class';
      slotted = slottedByPrototype.get(link);
    }
  }
  return {
    tags,
    holders: tags.filter((tag) => tag.read),
    methods: new Set(tags.flatMap((tag) => tag.methods ?? [])),
    constructed: tags.some((tag) => tag.branded || tag.methods),
    base: (link && builtInName(link)) ?? 'Object',
    foreign,
    slotted,
  };
}

/**
 * An instance of `type` that has no state yet.
 *
 * @param slots the arguments for the constructor of a slotted base class
 */
export function blankOf(
  type: Class,
  { constructed, base, foreign, slotted }: ClassAncestry,
  slots: unknown[] = [],
): object {
  if (slotted) {
    const args = slots.map((each) => (each instanceof Uint8Array ? each.buffer : each));
    const make = (target: Class): object =>
      slotted.make?.(args, target) ?? (Reflect.construct(slotted.type, args, target) as object);
    return constructed ? constructBlank(type, [slotted.type, make]) : make(type);
  }
  if (constructed && foreign && type.prototype instanceof Error) {
    // The constructor of a package's error would run with no arguments.
    let parent = type;
    while (tagOf(parent.prototype)) parent = Object.getPrototypeOf(parent) as Class;
    return constructBlank(type, [parent, (target) => Reflect.construct(Error, [], target)]);
  }
  if (constructed) return constructBlank(type);
  if (base === 'Object') return Object.create(type.prototype) as object;
  const native = type.prototype instanceof Error || type === Error ? Error : builtIns.get(base);
  return Reflect.construct(native as Class, [], type) as object;
}

const blanks = new WeakMap<object, { blank: object; symbols: symbol[] }>();

/** What construction alone gives an instance of the same class. */
function modelFor(instance: object, ancestry: ClassAncestry): { blank: object; symbols: symbol[] } {
  const prototype = Object.getPrototypeOf(instance) as { constructor: Class };
  let model = blanks.get(prototype);
  if (!model) {
    const blank = blankOf(prototype.constructor, ancestry, ancestry.slotted?.argumentsOf(instance));
    blanks.set(prototype, (model = { blank, symbols: Object.getOwnPropertySymbols(blank) }));
  }
  return model;
}

/**
 * The fields that the receiver would make anew, though `instance` has lost them. A symbol goes by its
 * position among those that construction adds.
 */
export function deletedFields(
  instance: object,
  ancestry: ClassAncestry,
): (string | number)[] | undefined {
  let deleted: (string | number)[] | undefined;
  for (const key of ancestry.methods) if (!Object.hasOwn(instance, key)) (deleted ??= []).push(key);
  const { symbols } = modelFor(instance, ancestry);
  for (let index = 0; index < symbols.length; index++) {
    if (!Object.hasOwn(instance, symbols[index]!)) (deleted ??= []).push(index);
  }
  return deleted;
}

/** Whether a function's `this` is another object than `instance`, which holds it. */
export function isBorrowed(instance: object, field: unknown): boolean {
  const owner = ownerOfFunction(field);
  // The target of a `Proxy` cannot be seen.
  return owner !== undefined && owner !== instance && !types.isProxy(instance);
}

/** Whether a property holds the functions that construction puts there, so they need not travel. */
export function holdsOriginal(instance: object, key: PropertyKey): boolean {
  const ancestry = ancestryOf(Object.getPrototypeOf(instance) as object);
  if (!ancestry.constructed) return false;
  const { blank } = modelFor(instance, ancestry);
  const held = Object.getOwnPropertyDescriptor(instance, key);
  const original = Object.getOwnPropertyDescriptor(blank, key);
  if (!held || !original || isBorrowed(instance, held.value)) return false;
  return (['value', 'get', 'set'] as const).every((part) => isAlike(held[part], original[part]));
}

function isAlike(held: unknown, original: unknown): boolean {
  if (typeof held !== 'function' || typeof original !== 'function') return held === original;
  // A name alone would not tell: a function passed as `{ format: … }` is called `format` too.
  const isSameCode = held.name === original.name && String(held) === String(original);
  return isSameCode && Object.keys(held).length === 0;
}
