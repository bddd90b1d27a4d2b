import { messageOf, StatusError, statusOf } from '@seamline/core';
import { isAny, raiseLimitHint, type JsonSchema } from '@seamline/runtime';
import { isDeepStrictEqual } from 'node:util';
import { isSettable } from '../values/class-surface';
import { builtIn, isFileType } from './built-ins';
import { duplicateIn } from './duplicates';
import { constructorArguments, constructorNames } from './instances';
import { stepTo, type ValidationIssue } from './issues';
import {
  anything,
  isObject,
  isPlainObject,
  itemSchema,
  propertyOf,
  standsForList,
  type Data,
} from './kinds';
import type { SchemaWalker } from './schema-walker';
import { choose } from './unions';

/** The files of one call. Node makes one so slowly that a body full of them would block it. */
export interface FileCount {
  made: number;
  readonly limit: number;
}

/** Converts validated JSON values to their declared types: dates, maps, instances. */
export class ValueBuilder {
  /** The errors that constructors and setters threw. */
  readonly issues: ValidationIssue[] = [];
  readonly #steps: (string | number)[] = [];

  constructor(
    private readonly walker: SchemaWalker,
    private readonly files: FileCount,
  ) {}

  /** Gives `value` itself where nothing in it has to change. */
  build(written: JsonSchema, value: unknown, step?: string | number): unknown {
    const { walker } = this;
    const rule = walker.schemas.of(written);
    if (!rule.builds && !walker.mayChange) return value;
    const members = rule.schema['x-type'] ? undefined : rule.schema.anyOf;
    const { schema } = members ? walker.schemas.of(choose(members, value, walker).member!) : rule;
    if (isAny(schema) || schema.not) return value;
    if (step !== undefined) this.#steps.push(step);
    const built = this.#value(schema, value);
    if (step !== undefined) this.#steps.pop();
    return built;
  }

  #value(schema: JsonSchema, value: unknown): unknown {
    const special = schema['x-type'];
    if (special === 'undefined') return undefined;
    if (special === 'Map' || special === 'Set') {
      const given = Array.isArray(value) ? value : [...(value as Iterable<unknown>)];
      const items = this.#list(schema, given);
      if (given !== value && items === given) return value;
      const built = special === 'Set' ? new Set(items) : new Map(items as [unknown, unknown][]);
      if (built.size < (schema.minItems ?? 0))
        this.#refuse(`must not have fewer than ${schema.minItems} different items`);
      return built;
    }
    if (standsForList(schema, value)) {
      const given = [...value];
      const items = this.#list(schema, given);
      return items === given ? value : items;
    }
    if (special) {
      const { is, from } = builtIn(special);
      if (schema['uniqueItems']) {
        const view = is(value) ? value : from(value as never);
        this.#refuseDuplicates(Array.from(view as ArrayLike<unknown>));
      }
      if (is(value)) return value;
      if (!isFileType(special) || ++this.files.made <= this.files.limit)
        return from(value as never);
      if (this.issues.length === 0)
        this.#refuse(
          `is a file too many: a call takes ${this.files.limit}. ${raiseLimitHint('batch')}`,
        );
      return undefined;
    }
    if (Array.isArray(value)) return this.#list(schema, value);
    return isObject(value) ? this.#object(schema, value) : value;
  }

  #list(schema: JsonSchema, list: unknown[]): unknown[] {
    const built: unknown[] = [];
    const before = this.issues.length;
    for (let index = 0; index < list.length; index++)
      built.push(
        this.build(itemSchema(schema, index, list.length) || anything, list[index], index),
      );
    // Two spellings may give one value, and a constructor may make two values of one spelling.
    if (schema['uniqueItems'] && this.issues.length === before) this.#refuseDuplicates(built, list);
    return built.every((item, index) => item === list[index]) ? list : built;
  }

  #object(schema: JsonSchema, object: Data): unknown {
    const before = this.issues.length;
    if (isPlainObject(object)) {
      const data = this.#fields(schema, object);
      // A constructor is not run on a part that could not be built.
      return schema['x-class'] && this.issues.length === before
        ? this.#construct(schema, data)
        : data;
    }
    const own = this.walker.classOf(schema, object);
    if (!own) return this.#fields(schema, object);
    const flattened = this.walker.flattened(own, object);
    if (!flattened) return object;
    const data = this.#fields(own, flattened.data);
    if ((data === flattened.data && flattened.isExact) || this.issues.length > before)
      return object;

    const instance = this.#construct(own, data);
    for (const [name, value] of instance ? flattened.hidden : []) {
      if (!isDeepStrictEqual(Reflect.get(instance!, name), value))
        this.#refuse('is not public, so it cannot be set from outside', name);
    }
    return instance;
  }

  #fields(whole: JsonSchema, object: Data): Data {
    const { properties = {}, additionalProperties = true } = whole;
    const others = additionalProperties === true ? anything : additionalProperties;
    const entries: [string, unknown][] = [];
    let isChanged = false;
    for (const name of new Set([...Object.keys(object), ...Object.keys(properties)])) {
      const value = propertyOf(object, name);
      const schema = Object.hasOwn(properties, name)
        ? properties[name]!
        : (this.walker.schemas.of(whole).signaturesFor(name)[0] ?? others);
      if (value === undefined) continue;
      const built = schema ? this.build(schema, value, name) : undefined;
      if (schema) entries.push([name, built]);
      isChanged ||= schema ? built !== value : isPlainObject(object);
    }
    return isChanged ? Object.fromEntries(entries) : object;
  }

  #construct(schema: JsonSchema, data: Data): object | undefined {
    const id = schema['x-class']!;
    const type = this.walker.classes.find(id);
    if (!type) throw new TypeError(`The class ${id} cannot be loaded in the gateway.`);
    const taken = constructorNames(schema);
    let field: string | undefined;
    try {
      const instance = Reflect.construct(type, constructorArguments(schema, data)) as object;
      for (field of Object.keys(data)) {
        if (taken.includes(field) || data[field] === undefined) continue;
        // A field that is declared with no value may not exist yet.
        const isFree = !(field in instance) || isSettable(instance, field);
        if (!isFree || !Reflect.set(instance, field, data[field]))
          this.#refuse('cannot be set', field);
      }
      return instance;
    } catch (error) {
      if (error instanceof StatusError && statusOf(error) !== 400) throw error;
      this.#refuse(`is refused by ${type.name}: ${messageOf(error)}`, field);
      return undefined;
    }
  }

  #refuseDuplicates(items: readonly unknown[], written?: readonly unknown[]): void {
    const message = duplicateIn(items) ?? (written && duplicateIn(written));
    if (message) this.#refuse(message);
  }

  #refuse(message: string, field?: string): void {
    const [name, ...steps] = field === undefined ? this.#steps : [...this.#steps, field];
    this.issues.push({ path: name + steps.map(stepTo).join(''), message });
  }
}
