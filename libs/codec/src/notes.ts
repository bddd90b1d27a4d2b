import { CannotCross } from './cannot-cross';
import type { Locks, Notes } from './payload';

/** Gathers a payload's notes while its tree is written. */
export class NoteTaker {
  readonly locks: Map<object, Locks> = new Map();
  readonly positioned: RegExp[] = [];
  /** Whether the value holds a `URLSearchParams`. */
  hasQuery: boolean = false;

  /** @param numbers the objects that the finished tree holds */
  finish(numbers: ReadonlyMap<unknown, number>, leaves: readonly unknown[]): Notes {
    const notes: Notes = {};
    for (const [value, locks] of this.locks) {
      if (numbers.has(value)) (notes.locks ??= []).push([numbers.get(value)!, locks]);
    }
    for (const each of this.positioned) {
      if (numbers.has(each)) (notes.positions ??= []).push([numbers.get(each)!, each.lastIndex]);
    }
    if (!this.hasQuery) return notes;
    const indexes = new Map(leaves.map((leaf, index) => [leaf, index]));
    for (const [url, number] of numbers) {
      const query = url instanceof URL ? numbers.get(queryOf(url)) : undefined;
      if (query === undefined) continue;
      const leaf = indexes.get(url) ?? -1;
      if (leaf < 0 && query < number) {
        throw new CannotCross(
          `a value that holds the searchParams of an instance of ${url!.constructor.name} ahead of that URL`,
          'Keep only the URL, and read its searchParams where they are needed.',
        );
      }
      (notes.queries ??= []).push([query, number, leaf]);
    }
    return notes;
  }
}

/** Reads past a getter that a subclass overrides. */
export const queryOf = (url: URL): URLSearchParams =>
  Reflect.get(URL.prototype, 'searchParams', url);
