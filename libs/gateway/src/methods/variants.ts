import { refName, type Contracts, type JsonSchema } from '@seamline/runtime';

export type Types = Contracts['types'];

/** The schemas that a value can meet, with unions flattened and references followed. */
export function variantsOf(
  schema: JsonSchema,
  types: Types,
  seen: Set<JsonSchema> = new Set(),
): JsonSchema[] {
  // `not` marks what has no value to send, such as `never` or a function.
  if (seen.has(schema) || schema['not']) return [];
  // It differs from another member only in its constraints.
  if (schema['x-refined'] === 'variant' && seen.size > 0) return [];
  seen.add(schema);
  const name = refName(schema);
  const { anyOf, type } = schema;
  if (name !== undefined)
    return variantsOf(types[types[name]?.['x-variantOf'] ?? name] ?? {}, types, seen);
  // In protobuf it has always been a `Value`, and deployed clients send it so.
  if (schema['x-iterable']) return [{}];
  if (schema['x-type']) return [schema];
  if (Array.isArray(anyOf)) return anyOf.flatMap((each) => variantsOf(each, types, seen));
  return Array.isArray(type) ? type.map((each) => ({ ...schema, type: each })) : [schema];
}

export function propertiesOf(schema: JsonSchema | undefined): Map<string, JsonSchema> {
  return new Map(Object.entries(schema?.['properties'] ?? {}));
}

export function isRequired(schema: JsonSchema | undefined, key: string): boolean {
  return (schema?.['required'] as string[] | undefined)?.includes(key) ?? false;
}
