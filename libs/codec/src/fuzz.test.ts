import fc from 'fast-check';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { decode, encode, preview, sizeOf, TooLarge } from './index';

const seeded = { seed: 1, numRuns: Number(process.env['FUZZ_RUNS'] ?? 500) };
const dialect = {
  classes: { idOf: () => undefined, find: () => undefined },
  codecs: [],
  depth: 1000,
};

const key = fc.oneof(
  fc.string(),
  fc.constantFrom('__proto__', 'constructor', 'prototype', '0', 'stack', 'toString', 'toJSON'),
);
const values = fc.anything({
  key,
  stringUnit: 'binary',
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});

test('any value comes back equal', () => {
  const there = (value) => decode(structuredClone(encode(value, dialect)), dialect);
  // Printed in full, because the usual comparisons trip over a key called "constructor" or an invalid date.
  const print = (value) =>
    inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
  const property = fc.property(values, (value) => print(there(value)) === print(value));
  fc.assert(property, { ...seeded, numRuns: 4 * seeded.numRuns });
});

test('any value has a preview, and a list of them is shown as its items are', () => {
  const show = (value: unknown) => preview(encode(value, dialect));
  const property = fc.property(fc.array(values, { maxLength: 3 }), (list) => {
    expect(preview(encode(list, dialect, 1), true)).toBe(list.map(show).join(', '));
  });
  fc.assert(property, seeded);
});

test.each([
  ['lists', (inner: unknown) => [1n, inner]],
  ['objects', (inner: unknown) => ({ inner })],
  ['maps', (inner: unknown) => new Map([[1, inner]])],
  ['errors', (inner: unknown) => Object.assign(new Error(), { inner, stack: '' })],
])('nested %s cross at the default depth, and fail in words far beyond it', (_, wrap) => {
  const nested = (levels: number) => Array.from({ length: levels - 1 }).reduce(wrap, 1n);
  const payload = encode(nested(dialect.depth), dialect);
  expect(encode(decode(payload, dialect), dialect).text === payload.text).toBe(true);
  expect(preview(payload)).toContain('…');
  expect(() => encode([1n, nested(10_000)], { ...dialect, depth: Infinity })).toThrow(
    'nested too deep',
  );
});

test('strings and bytes that are too large are refused before they are copied', () => {
  const many = Array(100_000).fill('x'.repeat(2 ** 20));
  for (const value of [
    many,
    [1n, many],
    many[0].repeat(9),
    new Uint8Array(2 ** 24),
    Array(2 ** 31),
  ]) {
    expect(() => encode(value, dialect, 0, 2 ** 23)).toThrow(TooLarge);
  }
});

test('a payload is within a limit exactly when its bytes are', () => {
  const property = fc.property(values, fc.integer({ min: -2, max: 2 }), (value, slack) => {
    const payload = encode(value, dialect);
    const size = Buffer.concat([Buffer.from(payload.text), ...(payload.blobs ?? [])]).length;
    expect(encode(value, dialect, 0, size)).toEqual(payload);
    expect(sizeOf(payload, size + slack) <= size + slack).toBe(slack >= 0);
  });
  fc.assert(property, seeded);
});

test('a tree of any tags is decoded or refused, and changes no prototype', () => {
  const word = fc.constantFrom('__proto__', 'constructor', 'length', 'Error', 'Buffer', 'Object');
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(fc.nat(3), word, fc.constant([])),
      fc
        .tuple(fc.nat(13), fc.array(tie('tree'), { maxLength: 4 }))
        .map(([tag, rest]) => [tag, ...rest]),
      fc.dictionary(word, tie('tree'), { maxKeys: 2 }),
    ),
  }));
  const shared = [Object.prototype, Array.prototype, Error.prototype];
  const state = () =>
    shared.map((each) => [Reflect.ownKeys(each).length, Object.getPrototypeOf(each)]);
  const before = state();
  const property = fc.property(tree, (node) => {
    try {
      decode({ text: `!${JSON.stringify([node])}`, blobs: [new Uint8Array(4)] }, dialect);
    } catch (error) {
      expect(error).toBeInstanceOf(Error);
    }
    expect(state()).toEqual(before);
  });
  fc.assert(property, seeded);
});
