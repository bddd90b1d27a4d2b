import type { Part } from './unit';

/** What a part does to the module's own names while the module loads. */
export interface Touches {
  changes: string[];
  callsMethodOf: string[];
  /** The functions that it calls, if it is nothing but a statement. */
  runs: string[];
}

/** Joins each statement that finishes setting something up to the part that declares that thing. */
export function assignGroups(parts: Part[], touches: readonly Touches[]): void {
  const owners = new Map(
    parts.flatMap((part) => part.declares.map((name) => [name, part] as const)),
  );

  function changedBy(name: string, seen: Set<string>): string[] {
    const part = owners.get(name);
    if (!part || seen.has(name)) return [];
    seen.add(name);
    const own = [...part.assigns, ...part.fills].filter((each) => typeof each === 'string');
    return [...own, ...part.needs.flatMap((need) => changedBy(need, seen))];
  }

  parts.forEach((part, index) => {
    const { changes, callsMethodOf, runs } = touches[index]!;
    const names = [
      ...changes,
      ...callsMethodOf.filter((name) => owners.get(name)?.container === false),
      ...runs.flatMap((name) => changedBy(name, new Set())),
    ];
    for (const name of names) {
      const from = part.group;
      const to = owners.get(name)?.group ?? from;
      if (from !== to) for (const each of parts) if (each.group === from) each.group = to;
    }
  });
}
