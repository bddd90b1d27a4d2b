import { ancestryOf } from '@seamline/codec';

/**
 * The message for two items of a list that are equal. Ajv cannot tell: it compares no content of a
 * `Map` and no private field, and takes quadratic time.
 */
export function duplicateIn(items: readonly unknown[]): string | undefined {
  const numbers = new Map<unknown, number>();
  const shapes = new Map<string, number>();
  let count = 0;

  /** Equal values get the same number, so a shape is as long as its own members are many. */
  function numberOf(value: unknown): number {
    let number = numbers.get(value);
    if (number !== undefined) return number;
    // Set first, for a value that holds itself.
    numbers.set(value, (number = count++));
    const shape = typeof value === 'object' && value !== null && shapeOf(value);
    if (!shape) return number;
    if (!shapes.has(shape)) shapes.set(shape, number);
    numbers.set(value, shapes.get(shape)!);
    return shapes.get(shape)!;
  }

  const pairs = (entries: Iterable<[unknown, unknown]>): string =>
    Array.from(entries, (pair) => pair.map(numberOf).join(':'))
      .sort()
      .join();

  /** Undefined for an object whose state cannot be read, which equals only itself. */
  function shapeOf(value: object): string | undefined {
    const prototype = (Object.getPrototypeOf(value) ?? Object.prototype) as object;
    const { holders, foreign } = ancestryOf(prototype);
    const content = contentOf(value);
    if (foreign && content === undefined) return undefined;
    const privates = holders.map((tag) => pairs(Object.entries(tag.read!(value))));
    const isIndexed = Array.isArray(value) || ArrayBuffer.isView(value);
    const fields = isIndexed ? '' : pairs(Object.entries(value));
    if (!numbers.has(prototype)) numbers.set(prototype, count++);
    return [numbers.get(prototype), fields, ...privates, content].join(' ');
  }

  function contentOf(value: object): string | undefined {
    if (Array.isArray(value)) return value.map(numberOf).join();
    if (value instanceof Map || value instanceof Set) return pairs(value.entries());
    if (value instanceof Date) return String(value.getTime());
    if (value instanceof URL || value instanceof RegExp || value instanceof Error)
      return String(value);
    if (value instanceof ArrayBuffer) return Buffer.from(value).toString('latin1');
    if (!ArrayBuffer.isView(value)) return undefined;
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1');
  }

  const seen = new Map<number, number>();
  for (const [index, item] of items.entries()) {
    const first = seen.get(numberOf(item));
    if (first !== undefined)
      return `must not have duplicate items (items ## ${first} and ${index} are identical)`;
    seen.set(numberOf(item), index);
  }
  return undefined;
}
