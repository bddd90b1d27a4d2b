import { closest, distance } from 'fastest-levenshtein';

/** `Did you mean "x"?`, if one of `known` is close to `given`. */
export function didYouMean(given: string, known: Iterable<string>): string | undefined {
  const names = new Map([...known].map((name) => [name.toLowerCase(), name]));
  if (names.size === 0 || given.length > 200) return undefined;
  const best = closest(given.toLowerCase(), [...names.keys()]);
  const near = distance(given.toLowerCase(), best) <= Math.max(2, given.length / 3);
  return near ? `Did you mean "${names.get(best)}"?` : undefined;
}

/** A suggestion, or else the list of choices. */
export function suggest(given: string, known: Iterable<string>): string {
  const names = [...known];
  if (names.length === 0) return 'There are none to choose from.';
  const shown = names.slice(0, 30).map((name) => `"${name}"`);
  const rest = names.length > shown.length ? ', …' : '';
  return didYouMean(given, names) ?? `Use one of ${shown.join(', ')}${rest}.`;
}
