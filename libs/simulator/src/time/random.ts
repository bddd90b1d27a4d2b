/** A stream of numbers from 0 up to 1 that depends only on `seed` and `name`. */
export function seededRandom(seed: number, name: string): () => number {
  const text = `${seed}/${name}`;
  const state = [0x9e3779b9, 0x243f6a88, 0xb7e15162, 1];
  for (let at = 0; at < text.length; at++) {
    state[at % 3] = Math.imul(state[at % 3]! ^ text.charCodeAt(at), 0x01000193);
  }
  let [a, b, c, count] = state as [number, number, number, number];
  // The sfc32 generator.
  const next = (): number => {
    const sum = (a + b + count++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + sum) | 0;
    return (sum >>> 0) / 2 ** 32;
  };
  for (let round = 0; round < 15; round++) next();
  return next;
}

export function randomHex(random: () => number, length: number): string {
  let text = '';
  while (text.length < length)
    text += Math.floor(random() * 2 ** 28)
      .toString(16)
      .padStart(7, '0');
  return text.slice(0, length);
}

/** Shuffles `items` in place. */
export function shuffle<T>(items: T[], random: () => number): T[] {
  for (let at = items.length - 1; at > 0; at--) {
    const other = Math.floor(random() * (at + 1));
    [items[at], items[other]] = [items[other]!, items[at]!];
  }
  return items;
}
