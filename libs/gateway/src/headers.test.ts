import fc from 'fast-check';
import { expect, test } from 'vitest';
import { headersText } from './headers';

test('headers are written as JSON would write them', () => {
  const text = fc.oneof(
    fc.string(),
    fc.string({ unit: 'binary-ascii' }),
    fc.string({ unit: 'binary' }),
  );
  fc.assert(
    fc.property(
      fc.array(fc.tuple(text, fc.oneof(text, fc.constantFrom(undefined, 5)))),
      (pairs) => {
        expect(headersText(pairs)).toBe(pairs.length > 0 ? JSON.stringify(pairs) : '');
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});
