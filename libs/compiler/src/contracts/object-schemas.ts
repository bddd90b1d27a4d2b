import type { JsonSchema } from '@seamline/runtime';
import { classInput, classOutput, subclassesOf, toJsonOf } from './class-schemas';
import ts from './compiler-api';
import { closedObjectSchema, isBrand, isCallable, propertyField, publicProperties } from './fields';
import { indexKeywords } from './index-schemas';
import { refined } from './refinements';
import { notNull } from './scalar-schemas';
import type { SchemaBuilder } from './schema-builder';
import { iterableSchema, orList } from './structural-lists';
import type { TypeTrace } from './trace';
import { isUndefined } from './type-nodes';

/** The schema of an interface, an object type or a class. */
export function objectSchema(type: ts.Type, trace: TypeTrace, schemas: SchemaBuilder): JsonSchema {
  const { checker, direction } = schemas;
  if (isCallable(type) || type.getConstructSignatures().length > 0)
    return schemas.unsendable('A function', 'Function');
  const declaration = type.symbol?.declarations?.find(ts.isClassLike);
  const id = declaration && schemas.context.classes.idOf(declaration);
  const properties = publicProperties(type, checker);

  if (id)
    return direction === 'in'
      ? classInput(type, trace, declaration, schemas)
      : classOutput(type, trace, id, schemas);
  const json = direction === 'out' && toJsonOf(type, schemas);
  if (json) return json;
  const hasMethods = properties.some(({ flags }) => flags & ts.SymbolFlags.Method);
  if (schemas.isPlatform(type.symbol) && type.symbol.name === 'Object') return notNull;
  if (
    declaration ||
    (hasMethods && schemas.isPlatform(type.symbol) && type.symbol.flags & ts.SymbolFlags.Interface)
  ) {
    return schemas.unsendable(checker.typeToString(type));
  }

  const iterable = direction === 'in' && iterableSchema(type, trace, schemas);
  if (iterable) return iterable;

  const indexes = checker
    .getIndexInfosOfType(type)
    .filter(({ keyType }) => !(keyType.flags & ts.TypeFlags.ESSymbolLike));
  // An empty literal in the code is a placeholder, and says nothing about what may be passed.
  const isLiteral = type.symbol?.flags & ts.SymbolFlags.ObjectLiteral;
  const isBare = properties.length + indexes.length === 0;
  const symbols = symbolProperties(type, checker);
  const needed = symbols.filter(({ flags }) => !(flags & ts.SymbolFlags.Optional));
  // Beside other properties, one that is no method is a brand.
  const unchecked = needed.find((each) => isBare || isCallable(checker.getTypeOfSymbol(each)));
  if (unchecked && direction === 'in') {
    schemas.context.onWidened(
      trace.written?.node,
      `${checker.typeToString(type)} is checked without ${checker.symbolToString(unchecked)}, which outside callers cannot send.`,
      'Take plain data, such as a list, or check the value in the procedure.',
    );
  }
  if (isBare && isLiteral) return {};
  if (isBare) {
    // TypeScript holds a type with only optional properties to those, as `EmptyObject` relies on.
    const parts = type.isIntersection() ? type.types : [type];
    const isWeak = !unchecked && parts.every((each) => symbolProperties(each, checker).length > 0);
    return isWeak ? refined({ type: 'object', additionalProperties: false }, 'shape') : notNull;
  }
  const shown = properties.filter((each) => {
    const own = checker.getTypeOfSymbol(each);
    // In an inferred union, each member has the others' properties as `undefined`.
    return !isUndefined(own) && (direction === 'in' || !isCallable(own));
  });
  let schema = closedObjectSchema(shown.map((each) => propertyField(each, trace, schemas)));
  if (shown.some((each) => isBrand(each, checker))) schema = refined(schema, 'shape');
  if (indexes.length > 0) {
    // An index signature must not let in a name that is declared as `name?: never`.
    for (const each of properties) {
      if (isUndefined(checker.getTypeOfSymbol(each)))
        schema.properties![each.name] = refined({ not: {} }, 'shape');
    }
    const names = Object.keys(schema.properties!);
    schema = { ...schema, ...indexKeywords(indexes, names, trace, schemas) };
    if (names.length === 0) delete schema.properties;
  }
  if (direction === 'out') return schema;
  return orList({ ...schema, ...subclassesOf(type, schemas) }, type, trace, schemas);
}

function symbolProperties(type: ts.Type, checker: ts.TypeChecker): ts.Symbol[] {
  return checker
    .getPropertiesOfType(type)
    .filter(({ escapedName }) => `${escapedName}`.startsWith('__@'));
}
