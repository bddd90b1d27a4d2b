import { ancestryOf } from '@seamline/codec';
import type { JsonSchema } from '@seamline/runtime';
import { isTypedArray } from 'node:util/types';
import { builtIn } from './built-ins';
import type { CompiledSchemas } from './compiled-schemas';

export type Data = Record<string, unknown>;

export const anything: JsonSchema = {};

export function isPlainObject(value: unknown): value is Data {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A plain object or an instance of a class, but no list, date or other built-in. */
export function isObject(value: unknown): value is Data {
  if (isPlainObject(value)) return true;
  if (typeof value !== 'object' || value === null) return false;
  if (/^\[object (Object|Error)]$/.test(Object.prototype.toString.call(value))) return true;
  // A class of the app may have a `Symbol.toStringTag` of its own.
  const { tags, base, foreign } = ancestryOf(Object.getPrototypeOf(value) as object);
  return tags.length > 0 && !foreign && (base === 'Object' || value instanceof Error);
}

/** Whether `value` is a collection that `schema` takes in place of a list. */
export function standsForList(schema: JsonSchema, value: unknown): value is Iterable<unknown> {
  return (
    !!schema['x-iterable'] && (value instanceof Map || value instanceof Set || isTypedArray(value))
  );
}

/** A property, where those that every object inherits do not count. */
export function propertyOf(object: Data, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(object, name) ? undefined : object[name];
}

export function hasType(value: unknown, type: JsonSchema['type']): boolean {
  switch (type) {
    case undefined:
      return true;
    case 'null':
      return value === null;
    case 'number':
      return Number.isFinite(value);
    case 'integer':
      return Number.isInteger(value);
    case 'array':
      return Array.isArray(value);
    case 'object':
      return isObject(value);
    default:
      return typeof value === type;
  }
}

/** The schema of one item of a list. False if the list cannot be that long. */
export function itemSchema(list: JsonSchema, index: number, length: number): JsonSchema | false {
  const { prefixItems, items = anything, 'x-lastItems': last } = list;
  return prefixItems?.[index] ?? last?.[Math.max(0, last.length - (length - index))] ?? items;
}

/** The values that a schema allows, if it lists them. */
export function literalsOf(schema: JsonSchema): unknown[] | undefined {
  return 'const' in schema ? [schema.const] : schema.enum;
}

const article = (word: string): string => `${/^[aeio]/i.test(word) ? 'an' : 'a'} ${word}`;

export function joinAlternatives(words: readonly string[]): string {
  const shown = [...new Set(words)];
  if (shown.length > 20) shown.splice(20, Infinity, `one of ${shown.length - 20} more`);
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} or ${shown.at(-1)}` : shown.join('');
}

/** What a schema asks for, in words, one for each alternative. */
export function describeExpected(written: JsonSchema, schemas: CompiledSchemas): string[] {
  const { schema } = schemas.of(written);
  const special = schema['x-type'];
  if (schema.not) return [];
  if (special === 'Map') return ['a list of [key, value] pairs'];
  if (schema['x-value']) return [schema['x-value']];
  if (special && special !== 'Set') return [builtIn(special).what];
  if (schema.anyOf) return schema.anyOf.flatMap((each) => describeExpected(each, schemas));
  const literals = literalsOf(schema);
  if (literals) return literals.map((each) => JSON.stringify(each));
  const words = { null: 'null', array: 'a list', integer: 'a whole number' } as Record<
    string,
    string
  >;
  return [words[schema.type!] ?? article(schema.type ?? 'value')];
}

/** What was given, in words. A caller's own text is not repeated: it may be a secret. */
export function describeFound(value: unknown): string {
  if (value === null || typeof value === 'number' || value === undefined) return String(value);
  if (Array.isArray(value)) return 'a list';
  if (typeof value !== 'object' || isPlainObject(value)) return article(typeof value);
  return article(value.constructor?.name || 'object');
}
