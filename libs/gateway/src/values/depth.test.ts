import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJson } from './depth';

const seeded = { seed: 1, numRuns: Number(process.env['FUZZ_RUNS'] ?? 500) };
const tricky = fc.string({ unit: fc.constantFrom(...'[]{}"\\a,:1') });

const depthOf = (value: unknown): number =>
  typeof value === 'object' && value ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;

test('JSON is refused exactly when it is too deep, whatever its strings hold', () => {
  const values = fc.anything({ key: tricky, values: [tricky, fc.nat()], maxDepth: 6 });
  const property = fc.property(
    values,
    fc.nat(4),
    fc.nat(2),
    fc.nat(1),
    (value, limit, wrappers, indent) => {
      const read = () => parseJson(JSON.stringify(value, undefined, indent), limit, wrappers);
      if (depthOf(value) > limit + wrappers) expect(read).toThrow('limits.depth');
      else expect(read()).toEqual(value);
    },
  );
  fc.assert(property, seeded);
});

test('any text gives a value within the limit, or a bad request', () => {
  const property = fc.property(tricky, (text) => {
    let value: unknown;
    try {
      value = parseJson(text, 1, 0);
    } catch (error) {
      return void expect(error).toMatchObject({ name: 'BadRequest' });
    }
    expect(depthOf(value)).toBeLessThanOrEqual(1);
  });
  fc.assert(property, seeded);
});
