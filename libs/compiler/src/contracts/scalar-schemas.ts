import { isAny, type JsonSchema } from '@seamline/runtime';
import { builtInSchema, type Direction } from './built-ins';
import ts from './compiler-api';

const { TypeFlags } = ts;

/** The schema of a type that has no parts, or undefined for any other. */
export function scalarSchema(type: ts.Type, direction: Direction): JsonSchema | undefined {
  const { flags } = type;
  if (flags & TypeFlags.Unknown) return {};
  if (flags & (TypeFlags.Never | TypeFlags.ESSymbolLike)) return { not: {} };
  if (flags & TypeFlags.VoidLike) return { type: 'null', 'x-type': 'undefined' };
  if (flags & TypeFlags.Null) return { type: 'null' };
  if (flags & TypeFlags.Boolean) return { type: 'boolean' };
  if (flags & TypeFlags.BooleanLiteral) {
    return {
      type: 'boolean',
      const: (type as { intrinsicName?: string }).intrinsicName === 'true',
    };
  }
  if (type.isStringLiteral()) return { type: 'string', const: type.value };
  if (type.isNumberLiteral()) return { type: 'number', const: type.value };
  if (type.isUnion()) return undefined;
  if (flags & TypeFlags.TemplateLiteral) return { type: 'string', pattern: `^${patternOf(type)}$` };
  if (flags & TypeFlags.StringLike) return { type: 'string' };
  if (flags & TypeFlags.NumberLike) return { type: 'number' };
  if (flags & TypeFlags.BigIntLike) return builtInSchema('BigInt', direction, () => ({}));
  if (!(flags & TypeFlags.NonPrimitive)) return undefined;
  return {
    anyOf: [
      { type: 'object', additionalProperties: {} },
      { type: 'array', items: {} },
    ],
  };
}

function patternOf(type: ts.Type): string {
  const { texts, types } = type as ts.TemplateLiteralType;
  const escaped = texts.map((text) => text.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&'));
  const holes = types.map(({ flags }, index) => {
    if (flags & TypeFlags.BigInt) return '-?\\d+';
    if (flags & TypeFlags.Number) return '[+-]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)(?:[eE][+-]?\\d+)?';
    if (index === types.length - 1) return '[\\s\\S]*';
    // As in TypeScript, a hole ends at the first place where it can. That keeps matching linear.
    const next = escaped[index + 1];
    return next ? `(?:(?!${next})[\\s\\S])*` : '[\\s\\S]';
  });
  return escaped.map((text, index) => text + (holes[index] ?? '')).join('');
}

/** A union, with its literals of each type gathered into one `enum`. */
export function unionOf(schemas: readonly JsonSchema[]): JsonSchema {
  const flat = schemas.flatMap((each) =>
    each.anyOf && Object.keys(each).length === 1 ? each.anyOf : [each],
  );
  if (flat.some(isAny)) return {};
  const members = new Map<string, JsonSchema>();
  for (const each of flat) {
    const values = 'const' in each ? [each.const] : each.enum;
    if (!values || Object.keys(each).length > 2) {
      members.set(JSON.stringify(each), each);
      continue;
    }
    const { type } = each;
    members.set(type!, {
      type,
      enum: [...new Set([...(members.get(type!)?.enum ?? []), ...values])],
    });
  }
  const anyOf = [...members.values()].map((each) => {
    if (each.type === 'boolean' && each.enum?.length === 2) return { type: each.type };
    return each.enum?.length === 1 ? { type: each.type, const: each.enum[0] } : each;
  });
  // `null` last, as people write it.
  anyOf.sort((a, b) => Number(a.type === 'null') - Number(b.type === 'null'));
  return anyOf.length === 1 ? anyOf[0]! : { anyOf };
}
