import type { Classes } from '@seamline/codec';
import type { JsonSchema } from '@seamline/runtime';
import type { Origin } from '../values/origins';
import { Builder } from './build';
import { invalidArguments, stepTo, type Fault } from './faults';
import { Inspection } from './inspection';
import { constructorArguments, constructorNames, lower } from './instances';
import type { Rules } from './rules';

type Makings = Pick<Origin, 'args' | 'fields'>;

/** Takes the instances inside a value as they are. Each was vetted before it was built. */
class Shallow extends Inspection {
  override lowered(): undefined {
    return undefined;
  }
}

/**
 * A serialized instance is built before middleware, which is to see it, and so before the call is
 * validated. This keeps its constructor and setters from running on values that its types rule out.
 */
export class Vetting {
  /** By class id. A generic class has one for each way in which it is used. */
  readonly #schemas = new Map<string, JsonSchema[]>();

  /** @param reached every schema in a procedure's arguments */
  constructor(
    private readonly rules: Rules,
    reached: Iterable<JsonSchema>,
  ) {
    for (const schema of reached) {
      const id = schema['x-class'];
      if (id) this.#schemas.set(id, [...(this.#schemas.get(id) ?? []), schema]);
    }
  }

  /** What to build the instance from. Throws a `BadRequest` if `sent` fits no use of its class. */
  vet(sent: Origin, path: string, classes: Classes): Makings {
    let converted: Makings | undefined;
    let faults: Fault[] | undefined;
    for (const schema of this.#schemas.get(sent.id) ?? []) {
      const result = this.#fit(schema, sent, path, new Shallow(this.rules, classes, true));
      // Validation builds it again only where something has to change, so this use must win.
      if (result === sent) return sent;
      if (Array.isArray(result)) faults ??= result;
      else converted ??= result;
    }
    if (faults && !converted) throw invalidArguments(faults);
    return converted ?? sent;
  }

  #fit(schema: JsonSchema, sent: Origin, path: string, inspection: Inspection): Makings | Fault[] {
    const properties = schema.properties!;
    const takesNull = (name: string): boolean => !inspection.check(properties[name]!, null);
    const { data, isFaithful } = lower(schema, sent, takesNull);
    const faults = inspection.check(schema, data)?.faults ?? [];
    if (faults.length > 0) return faults.map((fault) => ({ ...fault, path: path + fault.path }));

    const builder = new Builder(inspection);
    const built = Object.entries(data).map(
      ([name, value]) =>
        [name, builder.build(properties[name] ?? {}, value, path + stepTo(name))] as const,
    );
    if (builder.faults.length > 0) return builder.faults;
    if (isFaithful && built.every(([name, value]) => value === data[name])) return sent;
    const taken = constructorNames(schema);
    return {
      args: constructorArguments(schema, Object.fromEntries(built)),
      fields: Object.fromEntries(built.filter(([name]) => !taken.includes(name))),
    };
  }
}
