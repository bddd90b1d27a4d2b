import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { tagOf } from '../class-tag';
import { stringTagOf } from './app-packages';

/**
 * The plain data of a package's object that an error holds, such as a response's status and headers.
 * It remembers the description that stands for it, which is all that an outside caller may get.
 */
export class Reading {
  readonly #description: string;

  constructor(description: string, fields: object) {
    this.#description = description;
    Object.defineProperties(this, Object.getOwnPropertyDescriptors(fields));
  }

  static descriptionOf(value: object): string | undefined {
    return #description in value ? value.#description : undefined;
  }
}

/** Other getters are not run, since one may warn, or start to read a body. */
const safeGetters = 'status statusCode statusText ok redirected url method headers'.split(' ');
const deepest = 6;
/** In characters, for one object and for all in a payload. */
const mostEach = 32 * 1024;
const mostInAll = 256 * 1024;
const perValue = 16;
const leftOut = '[too large to be sent with an error]';

class NoRoom extends Error {}

const described = (value: object): string =>
  `[an instance of ${value.constructor?.name ?? 'Object'}]`;

/** Copies the plain data out of the objects in one payload. */
export class ReadingTaker {
  #left: number;
  #room = 0;
  readonly #open = new Set<object>();

  /** @param limit the room left in the payload, of which the error itself needs the most */
  constructor(limit: number) {
    this.#left = Math.min(mostInAll, limit / 8);
  }

  /** Undefined if `value` shows no data, or there is no room for it. */
  take(value: object): Record<string, unknown> | undefined {
    const given = (this.#room = Math.min(mostEach, this.#left));
    this.#open.clear();
    this.#open.add(value);
    try {
      const entries = this.#entriesOf(value);
      // Short values first, so that a long body does not crowd out the status.
      const rank = ([key, field]: [string, unknown]): number =>
        key === 'headers' ? 1 : typeof field === 'object' || String(field).length > 256 ? 2 : 0;
      const fields = Object.fromEntries(entries);
      for (const [key, field] of entries.sort((a, b) => rank(a) - rank(b))) {
        fields[key] = this.#whatFits(field);
      }
      return entries.length > 0 ? fields : undefined;
    } catch {
      // Whatever a strange object does, the error that holds it must be reported.
      return undefined;
    } finally {
      this.#left -= given - Math.max(0, this.#room);
    }
  }

  #whatFits(field: unknown): unknown {
    const room = this.#room;
    try {
      return this.#copy(field, deepest);
    } catch (error) {
      if (!(error instanceof NoRoom)) throw error;
      this.#room = room;
      return leftOut;
    }
  }

  #spend(size: number): void {
    if ((this.#room -= size) < 0) throw new NoRoom();
  }

  #entriesOf(value: object): [string, unknown][] {
    const prototype: unknown = Object.getPrototypeOf(value);
    const isInstance = prototype !== null && prototype !== Object.prototype;
    const entries: [string, unknown][] = [];
    for (const key of Object.keys(value)) {
      const property = Object.getOwnPropertyDescriptor(value, key)!;
      const isInternal = isInstance && key[0] === '_';
      if (isInternal || !('value' in property) || isCode(property.value)) continue;
      this.#spend(key.length + leftOut.length);
      entries.push([key, property.value]);
    }
    for (const key of isInstance ? safeGetters : []) {
      const field: unknown = entries.some(([each]) => each === key)
        ? undefined
        : Reflect.get(value, key);
      if (field !== undefined && !isCode(field)) entries.push([key, field]);
    }
    return entries;
  }

  #copy(value: unknown, depth: number): unknown {
    this.#spend(perValue + (typeof value === 'string' ? value.length : 0));
    if (isCode(value)) return `[a ${typeof value}]`;
    if (typeof value !== 'object' || value === null) return value;
    if (types.isDate(value)) return new Date(value);
    if (value instanceof URL || stringTagOf(value) === 'Headers') {
      this.#spend(String(value instanceof URL ? value : [...(value as Headers)]).length);
      return value;
    }
    // A socket or an agent leads to much of the process, and says nothing about the failure.
    const isOpaque = value instanceof EventEmitter || ArrayBuffer.isView(value);
    // Its public fields alone would pass for an instance of the app's with part of its state gone.
    const isApps = tagOf(Object.getPrototypeOf(value) as object);
    if (isOpaque || isApps || depth === 0 || this.#open.has(value)) return described(value);
    this.#open.add(value);
    try {
      if (Array.isArray(value)) return Array.from(value, (item) => this.#copy(item, depth - 1));
      const entries = this.#entriesOf(value);
      const isPlain = !value.constructor || value.constructor === Object;
      if (entries.length === 0 && !isPlain) return described(value);
      return Object.fromEntries(entries.map(([key, each]) => [key, this.#copy(each, depth - 1)]));
    } finally {
      this.#open.delete(value);
    }
  }
}

const isCode = (value: unknown): boolean =>
  typeof value === 'function' || typeof value === 'symbol';
