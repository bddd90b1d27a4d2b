import type { JsonSchema } from '@seamline/runtime';
import type ts from './compiler-api';
import { listSchema } from './list-schemas';
import { refined } from './refinements';
import { unionOf } from './scalar-schemas';
import type { SchemaBuilder } from './schema-builder';
import type { TypeTrace } from './trace';
import { argumentOf } from './trace-parts';

/** The schema of an `Iterable<T>` argument, or undefined for any other type. */
export function iterableSchema(
  type: ts.Type,
  trace: TypeTrace,
  schemas: SchemaBuilder,
): JsonSchema | undefined {
  if (type.symbol?.name !== 'Iterable' || !schemas.isPlatform(type.symbol)) return undefined;
  const [item] = schemas.checker.getTypeArguments(type as ts.TypeReference);
  const items = schemas.of(item!, argumentOf(trace, 0, schemas.context.tracer));
  return orText([{ type: 'array', items, 'x-iterable': true }], type, trace, schemas);
}

/** An argument's `schema`, and a list as well if its type is like `ArrayLike<T>`. */
export function orList(
  schema: JsonSchema,
  type: ts.Type,
  trace: TypeTrace,
  schemas: SchemaBuilder,
): JsonSchema {
  const [only, other] = type.getProperties();
  const isArrayLike =
    only?.name === 'length' && !other && type.getNumberIndexType() && !type.getStringIndexType();
  return isArrayLike
    ? orText([listSchema(type, trace, schemas), schema], type, trace, schemas)
    : schema;
}

/** Text is a list of its characters, though those meet no constraint. */
function orText(
  members: JsonSchema[],
  type: ts.Type,
  trace: TypeTrace,
  { checker }: SchemaBuilder,
): JsonSchema {
  const takesText = !trace.isTagged && checker.isTypeAssignableTo(checker.getStringType(), type);
  return refined(unionOf(takesText ? [...members, { type: 'string' }] : members), 'shape');
}
