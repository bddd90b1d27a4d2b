import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Sender } from 'ws';
import { MessageBounds } from './message-bounds';

const frame = (opcode, size, fin) =>
  Buffer.concat(Sender.frame(Buffer.alloc(size), { opcode, fin, mask: true }));

/** A message in fragments of these sizes, with a ping after each but the last. */
const message = (sizes) =>
  Buffer.concat(
    sizes.flatMap((size, at) => {
      const isLast = at === sizes.length - 1;
      return [frame(at === 0 ? 1 : 0, size, isLast), ...(isLast ? [] : [frame(9, 3, true)])];
    }),
  );

test('a message is unfinished until its last byte, wherever the packets are cut', () => {
  const sizes = fc.array(fc.constantFrom(0, 1, 125, 126, 65535, 65536), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.property(sizes, sizes, fc.nat(), (first, second, position) => {
    const [one, two] = [message(first), message(second)];
    const cut = 1 + (position % (two.length - 1));
    const bounds = new MessageBounds();
    expect([bounds.push(one.subarray(0, -1)), bounds.isUnfinished]).toEqual([false, true]);
    const across = Buffer.concat([one.subarray(-1), two.subarray(0, cut)]);
    expect([bounds.push(across), bounds.isUnfinished]).toEqual([true, true]);
    expect([bounds.push(two.subarray(cut)), bounds.isUnfinished]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
