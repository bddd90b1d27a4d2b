/** The names under `x-type`, beside `File`, `Blob`, `Buffer` and the typed arrays. */
type Special = 'undefined' | 'Date' | 'BigInt' | 'URL' | 'RegExp' | 'Map' | 'Set' | 'Error';

/**
 * How a schema says more than a description without a `revision` said of the same code: in its
 * `limits`, in its `shape`, or as one more `variant` of a type that a union already has.
 */
export type Refinement = 'limits' | 'shape' | 'variant';

/**
 * JSON Schema 2020-12. A named type is `{ "$ref": "#/$defs/<Name>" }`. What JSON has no form for
 * carries `x-type` beside the schema of its plain JSON form. `{}` stands for `any`, and what no
 * JSON can stand for has `not: {}`.
 */
export interface JsonSchema {
  [keyword: string]: unknown;
  $ref?: string;
  type?: 'string' | 'number' | 'integer' | 'boolean' | 'null' | 'array' | 'object';
  const?: unknown;
  enum?: unknown[];
  anyOf?: JsonSchema[];
  /** More constraints, where a keyword is needed twice. */
  allOf?: JsonSchema[];
  not?: JsonSchema;
  items?: JsonSchema | false;
  prefixItems?: JsonSchema[];
  minItems?: number;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  dependentRequired?: Record<string, string[]>;
  additionalProperties?: JsonSchema | boolean;
  patternProperties?: Record<string, JsonSchema>;
  propertyNames?: JsonSchema;
  title?: string;
  description?: string;
  'x-type'?: Special | (string & {});
  /** For `[...A[], B, C]`: the schema of the repeated items, then those of the last ones. */
  'x-lastItems'?: JsonSchema[];
  /**
   * Text is made of these parts. One whose schema is not of a string is a value written as text.
   */
  'x-template'?: (string | JsonSchema)[];
  /** A `Set`, a `Map` or a typed array may stand for this list. */
  'x-iterable'?: boolean;
  /** The digits of a `bigint` literal. */
  'x-value'?: string;
  /** Any value but `null` passes. */
  'x-notNull'?: boolean;
  /** For comparing with what was saved earlier. Descriptions leave it out. */
  'x-refined'?: Refinement;
  /** The named type from which this one differs only in its constraints. */
  'x-variantOf'?: string;
  /** The id of a class of the app. */
  'x-class'?: string;
  /** The properties that its constructor takes, in order. A list stands for one object of them. */
  'x-constructor'?: (string | string[])[];
  /** Its getters that have no setter. A value sent for one is ignored. */
  'x-derived'?: string[];
  /** What an instance shows in the serialized forms, where that is not what it shows in JSON. */
  'x-state'?: JsonSchema;
  /** The ids of the classes that extend or implement it. */
  'x-subclasses'?: string[];
}

/** An `async function*`, or what another async function's whole result is. */
export type StreamKind = 'generator' | 'iterable' | 'web' | 'node';

/** What a procedure takes and gives, by its types and its doc comment. */
export interface Contract {
  description?: string;
  deprecated?: boolean;
  /** False for plain JavaScript, where there are no types to check by. */
  checked: boolean;
  /** The arguments that are `any` or `unknown`, in whole or in part. */
  unchecked: string[];
  /** An object, keyed by the names that outside callers use. */
  arguments: JsonSchema;
  /** For a stream, one item. */
  result: JsonSchema;
  stream?: StreamKind;
  /** The ids of the only classes that may be constructed from an outside caller's input. */
  accepts: string[];
}

export interface Contracts {
  /** By the procedure's key. Private procedures have none. */
  procedures: Record<string, Contract>;
  /** What `#/$defs/<Name>` refers to. */
  types: Record<string, JsonSchema>;
  /** How each class in some `x-subclasses` is built, by its id. */
  classes: Record<string, JsonSchema>;
}

/** After an edit, `arguments` may be ready while results are still being worked out. */
export type ContractPart = 'arguments' | 'all';

export const refPrefix = '#/$defs/';

/** The name of the type that `schema` refers to, if it is a reference. */
export function refName({ $ref }: JsonSchema): string | undefined {
  return $ref?.slice(refPrefix.length);
}

/**
 * `schema` with its reference resolved. Keywords beside the `$ref` override those of its target.
 */
export function resolveSchema(schema: JsonSchema, types: Contracts['types']): JsonSchema {
  if (!schema.$ref) return schema;
  const { $ref, ...beside } = schema;
  return { ...resolveSchema(types[refName({ $ref })!] ?? {}, types), ...beside };
}

/** Whether every value passes. */
export function isAny(schema: JsonSchema): boolean {
  return !(schema.$ref ?? schema.type ?? schema.anyOf ?? schema.enum ?? schema.not);
}

/** The schemas of the values directly inside `schema`, and of its alternatives. */
export function subschemas(schema: JsonSchema): JsonSchema[] {
  const { anyOf = [], prefixItems = [], properties = {}, items, additionalProperties } = schema;
  const all = [...anyOf, ...prefixItems, ...Object.values(properties), items, additionalProperties];
  const { patternProperties = {}, 'x-lastItems': last = [], 'x-state': state } = schema;
  return [...all, ...Object.values(patternProperties), ...last, state].filter(
    (each) => typeof each === 'object',
  );
}

/**
 * Every schema that `roots` lead to, themselves included. With `classes`, through subclasses too.
 */
export function reachableSchemas(
  roots: readonly JsonSchema[],
  types: Contracts['types'],
  classes: Contracts['classes'] = {},
): Set<JsonSchema> {
  const reached = new Set(roots);
  for (const schema of reached) {
    const named = schema.$ref ? types[refName(schema)!] : undefined;
    const derived = schema['x-subclasses']?.map((id) => classes[id]) ?? [];
    for (const next of [named, ...derived, ...subschemas(schema)]) if (next) reached.add(next);
  }
  return reached;
}

/** A copy of `schema` with `change` made to each schema inside it, the innermost first. */
export function mapSchema(
  schema: JsonSchema,
  change: (each: JsonSchema) => JsonSchema,
): JsonSchema {
  const map = (each: JsonSchema): JsonSchema => mapSchema(each, change);
  const { anyOf, prefixItems, items, additionalProperties } = schema;
  const copy = { ...schema };
  if (anyOf) copy.anyOf = anyOf.map(map);
  if (prefixItems) copy.prefixItems = prefixItems.map(map);
  if (schema['x-state']) copy['x-state'] = map(schema['x-state']);
  if (items) copy.items = map(items);
  if (typeof additionalProperties === 'object')
    copy.additionalProperties = map(additionalProperties);
  if (schema.propertyNames) copy.propertyNames = map(schema.propertyNames);
  if (schema['x-lastItems']) copy['x-lastItems'] = schema['x-lastItems'].map(map);
  if (schema['x-template'])
    copy['x-template'] = schema['x-template'].map((each) =>
      typeof each === 'string' ? each : map(each),
    );
  for (const keyword of ['properties', 'patternProperties'] as const) {
    const entries = schema[keyword] && Object.entries(schema[keyword]);
    if (entries)
      copy[keyword] = Object.fromEntries(entries.map(([name, each]) => [name, map(each)]));
  }
  return change(copy);
}
