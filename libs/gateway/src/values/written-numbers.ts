import { compareDecimals } from './decimals';

// `JSON.parse` rounds a number that has more digits than a double. The parsed value stays as it
// is, and the text of each such number is noted beside the object that holds it, for validation.

/** A number that was rounded when it was read. */
export class WrittenNumber {
  readonly value: number;

  constructor(readonly text: string) {
    this.value = Number(text);
  }
}

type Data = Record<string, unknown>;

/** By holder, then by key. An object that holds such a number further down has an entry too. */
const notes = new WeakMap<object, Map<string, WrittenNumber>>();

/** The serialized form of each `Set` and `Map` that holds a rounded number. */
export const collectionSources = new WeakMap<object, unknown>();

// Written out and kept apart, since V8 can then skip ahead in the text as it looks for each.
const manyDigits = new RegExp('[\\d.]'.repeat(16));
const tinyExponent = /\d[eE]-\d\d\d/;

/** A decimal of up to 15 digits is rounded only if it is close to zero. */
const mayBeRounded = (text: string): boolean => manyDigits.test(text) || tinyExponent.test(text);

const isHolder = (value: unknown): value is Data => typeof value === 'object' && value !== null;

/** The number that a decimal stands for, with its text if the two differ. */
export function readNumber(text: string): number | WrittenNumber {
  const value = Number(text);
  const shortest = String(value);
  const isExact =
    shortest === text || !Number.isFinite(value) || compareDecimals(shortest, text) === 0;
  return isExact ? value : new WrittenNumber(text);
}

/** `JSON.parse`, noting the numbers that it rounds. */
export function parseNotingNumbers(json: string): unknown {
  const parsed: unknown = JSON.parse(json);
  const quoted = mayBeRounded(json) && quoteRounded(json);
  if (quoted) noteDifferences(parsed, JSON.parse(quoted));
  return parsed;
}

/** Valid JSON with quotes around each number that would be rounded, if there is any. */
function quoteRounded(json: string): string | undefined {
  const token = /"|-?\d[\d.eE+-]{4,}/g;
  let [quoted, copied] = ['', 0];
  for (let match; (match = token.exec(json));) {
    const [text] = match;
    if (text === '"') {
      let at = token.lastIndex;
      for (; json[at] !== '"'; at++) if (json[at] === '\\') at++;
      token.lastIndex = at + 1;
    } else if (mayBeRounded(text) && typeof readNumber(text) !== 'number') {
      quoted += `${json.slice(copied, match.index)}"${text}"`;
      copied = token.lastIndex;
    }
  }
  return copied > 0 ? quoted + json.slice(copied) : undefined;
}

function noteDifferences(parsed: unknown, quoted: unknown): void {
  if (!isHolder(parsed)) return;
  for (const [key, value] of Object.entries(parsed)) {
    const other = (quoted as Data)[key];
    noteDifferences(value, other);
    const isRounded = typeof value === 'number' && typeof other === 'string';
    note(parsed, key, isRounded ? new WrittenNumber(other) : value);
  }
}

/** Notes that `holder` has `written` under `key`, and gives the value to store there. */
export function note(holder: object, key: string | number, written: unknown): unknown {
  const isRounded = written instanceof WrittenNumber;
  if (!isRounded && !holdsRounded(written)) return written;
  if (!notes.has(holder)) notes.set(holder, new Map());
  if (isRounded) notes.get(holder)!.set(String(key), written);
  return isRounded ? written.value : written;
}

/** A list of values, some of which may be a `WrittenNumber`. */
export function writtenListOf(written: readonly unknown[]): unknown[] {
  const list: unknown[] = [];
  for (const [index, each] of written.entries()) list.push(note(list, index, each));
  return list;
}

export function holdsRounded(value: unknown): boolean {
  return notes.has(value as object);
}

/**
 * `value`, which `holder` has under `key`, as the caller wrote it. Middleware may have replaced it.
 */
export function asWritten(holder: object, key: string | number, value: unknown): unknown {
  const written = typeof value === 'number' ? notes.get(holder)?.get(String(key)) : undefined;
  return written && written.value === value ? written : value;
}

/** Gives `copy`, which has the keys of `original`, its notes too. */
export function withNotesOf<Copy extends object>(original: unknown, copy: Copy): Copy {
  const known = notes.get(original as object);
  if (known) notes.set(copy, known);
  return copy;
}

/** The properties of a parsed object, as named arguments. */
export function toMap(object: object): Map<string, unknown> {
  return withNotesOf(object, new Map(Object.entries(object)));
}

/**
 * The items of a `Set`, or the pairs of a `Map`, with the notes of the JSON that it was read from.
 */
export function toList(collection: Iterable<unknown>): unknown[] {
  const source = collectionSources.get(collection);
  const list: unknown[] = [...collection];
  if (!holdsRounded(source)) return list;
  const byValue = new Map<unknown, WrittenNumber>();
  const holders = new Set([source as Data]);
  for (const holder of holders) {
    for (const written of notes.get(holder)!.values()) byValue.set(written.value, written);
    for (const each of Object.values(holder)) if (holdsRounded(each)) holders.add(each as Data);
  }
  for (const each of collection instanceof Map ? (list as unknown[][]) : [list])
    each.forEach((item, index) => note(each, index, byValue.get(item) ?? item));
  return list;
}

/**
 * Keeps the notes while `rearrange` moves values to other keys and objects. Meanwhile, a symbol
 * stands in for each rounded number.
 */
export async function keepingNotes<Given extends object, Result extends object>(
  given: Given,
  rearrange: (given: Given) => Promise<Result>,
): Promise<Result> {
  const standIns = new Map<unknown, unknown>();
  const hide = (holder: object, key: string, value: unknown): unknown => {
    if (holdsRounded(value)) return replaceEach(value as object, hide);
    const written = asWritten(holder, key, value);
    if (!(written instanceof WrittenNumber)) return value;
    const standIn = Symbol();
    standIns.set(standIn, written);
    return standIn;
  };
  const restore = (holder: object, key: string, value: unknown): unknown =>
    note(
      holder,
      key,
      isHolder(value) ? replaceEach(value, restore) : (standIns.get(value) ?? value),
    );
  return replaceEach(await rearrange(replaceEach(given, hide)), restore);
}

function replaceEach<Holder extends object>(
  holder: Holder,
  replace: (holder: object, key: string, value: unknown) => unknown,
): Holder {
  for (const [key, value] of holder instanceof Map ? holder : Object.entries(holder)) {
    const next = replace(holder, key, value);
    if (next === value) continue;
    if (holder instanceof Map) holder.set(key, next);
    else Reflect.set(holder, key, next);
  }
  return holder;
}
