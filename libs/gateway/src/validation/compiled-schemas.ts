import {
  mapSchema,
  reachableSchemas,
  refName,
  resolveSchema,
  subschemas,
  type Contracts,
  type JsonSchema,
} from '@seamline/runtime';
import addFormats from 'ajv-formats';
import { _, Ajv2020, type ValidateFunction } from 'ajv/dist/2020.js';
import { multipleTest } from '../values/decimals';
import { decimalViolation } from './exact-numbers';

const constraints =
  /^((exclusiveM|m)(in|ax)imum|multipleOf|(min|max)(Length|Items|Properties)|pattern|format|uniqueItems|allOf)$/;
/** What Ajv does not know, or reads differently. */
const walked = /^(x-(template|lastItems|exact-\w+)|patternProperties)$/;
const defsId = 'types';

/** A schema, with the checks that are prepared once for it. */
export interface CompiledSchema {
  /** With its reference followed. */
  schema: JsonSchema;
  /** Somewhere in it is a value that has to be built from its JSON form. */
  builds: boolean;
  /** Ajv's fast check. True means valid as it is; false only means that it must be walked. */
  passes(value: unknown): boolean;
  /**
   * The message for the first constraint, such as `minimum` or `pattern`, that a value violates.
   */
  violation(value: unknown): string | undefined;
  /** The schemas in `patternProperties` that a key has to meet, the most specific first. */
  signaturesFor(key: string): JsonSchema[];
}

/** The schemas of one set of contracts, each compiled with Ajv when a call first needs it. */
export class CompiledSchemas {
  readonly #schemas = new WeakMap<JsonSchema, CompiledSchema>();
  readonly #recursive = new Map<JsonSchema, boolean>();
  readonly #ajv = new Ajv2020({
    strict: false,
    strictNumbers: true,
    ownProperties: true,
    // The schemas are our own, and checking them would cost more than compiling them.
    meta: false,
    validateSchema: false,
    logger: false,
  });

  constructor(readonly contracts: Contracts) {
    addFormats(this.#ajv);
    // Ajv divides in binary, where 1070468.14 is no multiple of 0.01.
    this.#ajv.removeKeyword('multipleOf').addKeyword({
      keyword: 'multipleOf',
      type: 'number',
      errors: false,
      compile: multipleTest,
      error: { message: ({ schema }) => `must be multiple of ${String(schema)}` },
    });
    // To Ajv, a `Date` or a `Map` is an object like any other.
    this.#ajv.addKeyword({
      keyword: 'isPlain',
      type: 'object',
      code: (context) =>
        context.fail(_`Object.getPrototypeOf(${context.data}) !== Object.prototype`),
    });
    const types = Object.entries(contracts.types).map(([name, each]) => [name, forAjv(each)]);
    this.#ajv.addSchema({ $id: defsId, $defs: Object.fromEntries(types) });
  }

  of(written: JsonSchema): CompiledSchema {
    let rule = this.#schemas.get(written);
    if (!rule) this.#schemas.set(written, (rule = this.#make(written)));
    return rule;
  }

  #make(written: JsonSchema): CompiledSchema {
    const { types } = this.contracts;
    const schema = resolveSchema(written, types);
    const all = [...reachableSchemas([written], types)];
    const builds = all.some((each) => each['x-type'] ?? each['x-class']);
    // Ajv would try each member of a union at each level, which a deep value makes exponential.
    const isCompiled = !builds && !this.#isRecursive(written) && !all.some(needsWalker);
    const signatures = Object.entries(schema.patternProperties ?? {})
      .sort(([a], [b]) => b.length - a.length)
      .map(([pattern, each]) => [new RegExp(pattern, 'u'), each] as const);
    const isExact = Object.keys(schema).some((keyword) => keyword.startsWith('x-exact-'));
    // Items that are converted are compared afterwards, by the `ValueBuilder`.
    const limits = Object.entries(schema).filter(
      ([keyword]) => constraints.test(keyword) && !(builds && keyword === 'uniqueItems'),
    );
    let validate: ValidateFunction | undefined;
    let withinLimits: ValidateFunction | undefined;
    return {
      schema,
      builds,
      passes: (value) => isCompiled && (validate ??= this.#ajv.compile(forAjv(written)))(value),
      signaturesFor: (key) => signatures.filter(([test]) => test.test(key)).map(([, each]) => each),
      violation: (value) => {
        if (limits.length === 0) return undefined;
        const exact =
          isExact && typeof value === 'number' && decimalViolation(schema, String(value));
        if (exact) return exact;
        withinLimits ??= this.#ajv.compile({ type: schema.type, ...Object.fromEntries(limits) });
        return withinLimits(value)
          ? undefined
          : withinLimits.errors![0]!.message!.replace('NOT', 'not');
      },
    };
  }

  #isRecursive(schema: JsonSchema): boolean {
    let known = this.#recursive.get(schema);
    if (known !== undefined) return known;
    // Meeting this schema again during the walk means that it refers to itself.
    this.#recursive.set(schema, true);
    const named = schema.$ref ? [this.contracts.types[refName(schema)!]!] : [];
    known = [...named, ...subschemas(schema)].some((each) => this.#isRecursive(each));
    this.#recursive.set(schema, known);
    return known;
  }
}

function needsWalker(schema: JsonSchema): boolean {
  const { propertyNames: keys = {}, allOf = [] } = schema;
  const all = [schema, keys, ...(keys.anyOf ?? []), ...allOf];
  return all.some((each) => Object.keys(each).some((keyword) => walked.test(keyword)));
}

function forAjv(schema: JsonSchema): JsonSchema {
  // Ajv looks for ids in whatever it does not know, and an example may well have one.
  return mapSchema(schema, ({ examples, default: initial, ...each }) => ({
    ...each,
    ...(each.$ref && { $ref: defsId + each.$ref }),
    ...(each['x-notNull'] && { not: { type: 'null' } }),
    ...(each.type === 'object' && { isPlain: true }),
  }));
}
