import type { Cell } from '../link/effects/heap';
import type { Linked } from '../link/link';
import type { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';

/**
 * Whether the functions in `writer`, which change a value, can run only while their own module loads,
 * as a private `register()` does. Every copy of the value is then the same, so it is not state.
 */
export function changesOnlyAtLoad(
  module: SourceModule,
  writer: Part,
  { effects, users }: Linked,
): boolean {
  /** The top-level names that hold such a function, or one that calls it. */
  const holders = new Set<string>();
  function leadsToChange({ closure, advance, native, isOpaque }: Cell): boolean {
    // These may wrap any function, as `bind` and `promisify` do.
    if (!closure) return !!(advance ?? native ?? isOpaque);
    const code = JSON.stringify(closure.body);
    // One that another function made may have captured the value.
    if (closure.scopes.length > 1 || writer.flow.includes(code)) return true;
    return [...holders].some((each) => code.includes(JSON.stringify(['own', each])));
  }

  const parts = [writer];
  for (const part of parts) {
    const statement = effects.of(module, part);
    // A timer or a package may keep a function, and so may any object that it is put in.
    if (statement.hazard || within(statement.writes.keys()).some(leadsToChange)) return false;
    const { fields } = effects.variablesOf(statement);
    for (const each of part.declares) {
      if (holders.has(each) || !within(fields.get(each) ?? []).some(leadsToChange)) continue;
      if (Object.values(module.unit.exports).includes(each)) return false;
      holders.add(each);
      parts.push(...users.of(part).keys());
    }
  }
  return true;
}

/** The cells, with all that they hold or that their functions have captured. */
function within(start: Iterable<Cell>): Cell[] {
  const cells = new Set(start);
  for (const { fields, closure } of cells) {
    for (const values of fields.values()) for (const each of values) cells.add(each);
    for (const scope of closure?.scopes ?? []) cells.add(scope);
  }
  return [...cells];
}
