import type { JsonSchema } from '@seamline/runtime';
import ts from './compiler-api';
import { annotationsIn, docsOf } from './doc-tags';
import { refined } from './refinements';
import type { SchemaBuilder } from './schema-builder';
import { fingerprintOf, type TypeTrace } from './trace';
import { traceProperty } from './trace-parts';
import { isUndefined, literalOf, membersOf, startsEmpty } from './type-nodes';

/** One property of an object, or one argument of a call. */
export interface SchemaField {
  name: string;
  schema: JsonSchema;
  optional: boolean;
}

export function isHidden(declaration: ts.Declaration): boolean {
  const hidden = ts.ModifierFlags.NonPublicAccessibilityModifier;
  return (ts.getCombinedModifierFlags(declaration) & hidden) !== 0;
}

/** The public properties that have a name in JSON. */
export function publicProperties(type: ts.Type, checker: ts.TypeChecker): ts.Symbol[] {
  return checker
    .getPropertiesOfType(type)
    .filter(
      ({ escapedName, declarations }) =>
        !/^__[@#]/.test(escapedName as string) && !declarations?.some(isHidden),
    );
}

/**
 * Whether a property exists only for the compiler. Names such as `_tag`, `__type` and `brand` are
 * data in many programs, so they count only if no value could be sent for them.
 */
export function isBrand(symbol: ts.Symbol, checker: ts.TypeChecker): boolean {
  if (/^(__\w*|_)(brand|flavou?r|opaque|nominal)_*$|^__tag_*$/i.test(symbol.name)) return true;
  const noValue = ts.TypeFlags.Never | ts.TypeFlags.ESSymbolLike;
  return /^_|brand/i.test(symbol.name) && !!(checker.getTypeOfSymbol(symbol).flags & noValue);
}

export function isCallable(type: ts.Type): boolean {
  const present = membersOf(type).filter((each) => !isUndefined(each));
  return present.length > 0 && present.every((each) => each.getCallSignatures().length > 0);
}

/** @param declaration a parameter or a property, for its doc comment, its `?` and its default */
export function fieldOf(
  name: string,
  type: ts.Type,
  declaration: ts.Node | undefined,
  schemas: SchemaBuilder,
  trace: TypeTrace = schemas.context.tracer.declared(declaration, type),
): SchemaField {
  const { initializer, questionToken } = (declaration ?? {}) as Partial<ts.ParameterDeclaration>;
  const isParameter = !!declaration && ts.isParameter(declaration);
  const schema = startsEmpty(declaration, type) ? {} : schemas.ofPresent(type, trace);
  const literal = isParameter ? literalOf(initializer) : undefined;
  const docs = {
    ...(literal !== undefined && { default: literal }),
    ...docsOf(declaration, schemas.context.warn),
  };
  return {
    name,
    schema: schemas.document(schema, docs, declaration),
    optional:
      (isParameter && !!(initializer ?? questionToken)) || membersOf(type).some(isUndefined),
  };
}

/** @param owner the trace of the object that has the property */
export function propertyField(
  symbol: ts.Symbol,
  owner: TypeTrace,
  schemas: SchemaBuilder,
): SchemaField {
  const { tracer, warn } = schemas.context;
  const type = schemas.checker.getTypeOfSymbol(symbol);
  const [declaration] = symbol.declarations ?? [];
  const declared = tracer.constrained(tracer.declared(declaration, type), declaration);
  const trace = traceProperty(owner, symbol.name, tracer) ?? declared;
  // A mapped type or a type argument can give it other constraints than its declaration has.
  const schema =
    fingerprintOf(trace) === fingerprintOf(declared)
      ? fieldOf(symbol.name, type, declaration, schemas).schema
      : refined({ ...schemas.ofPresent(type, trace), ...annotationsIn(docsOf(declaration, warn)) });
  const optional =
    (symbol.flags & ts.SymbolFlags.Optional) !== 0 ||
    isBrand(symbol, schemas.checker) ||
    membersOf(type).some(isUndefined);
  return { name: symbol.name, schema, optional };
}

/** An object with these fields and no others. */
export function closedObjectSchema(fields: readonly SchemaField[]): JsonSchema {
  const required = new Set(fields.filter(({ optional }) => !optional).map(({ name }) => name));
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(({ name, schema }) => [name, schema])),
    ...(required.size > 0 && { required: [...required] }),
    additionalProperties: false,
  };
}
