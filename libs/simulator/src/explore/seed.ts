import { variantNames, variants, type VariantName } from './injection';

/** A seed, and the faults that go with it, each by the position of its call in the run. */
export interface Replay {
  seed: number;
  faults: ReadonlyMap<number, VariantName>;
}

/** `7` is a seed. `7-3r-5c` also loses the reply to the third call, and crashes the caller of the fifth. */
export function formatSeed({ seed, faults }: Replay): string {
  return [
    seed,
    ...[...faults].map(([position, name]) => `${position}${variants[name].letter}`),
  ].join('-');
}

/** @param source names where the seed came from, for the message */
export function parseSeed(given: number | string, source: string): Replay {
  if (typeof given === 'number' && Number.isSafeInteger(given) && given >= 0)
    return { seed: given, faults: new Map() };
  const [seed = '', ...rest] = String(given).trim().split('-');
  const faults = rest.map((each) => {
    const [, position, letter] = /^([1-9]\d*)([a-z])$/.exec(each) ?? [];
    return [
      Number(position),
      variantNames.find((name) => variants[name].letter === letter)!,
    ] as const;
  });
  const replay = { seed: Number(seed), faults: new Map(faults) };
  const isWhole =
    /^\d+$/.test(seed) &&
    Number.isSafeInteger(replay.seed) &&
    replay.faults.size === faults.length &&
    faults.every(([position, name]) => name && Number.isSafeInteger(position));
  if (isWhole) return replay;
  throw new TypeError(
    `${source} must be a whole number from 0 up, or the seed of a counterexample such as "1-3r", not "${given}".`,
  );
}
