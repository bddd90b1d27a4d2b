import type { Parameter } from '@seamline/runtime';
import { keyOf, walk, type FunctionNode, type Node } from '../syntax/ast';
import type { Signature } from './unit';

/** The names that the types within `node` refer to, with dots where they are qualified. */
export function typeNamesIn(node: Node | null | undefined): string[] {
  const names = new Set<string>();
  if (node) {
    walk(node, (each) => {
      const name = each.type === 'TSTypeReference' ? dottedName(each.typeName) : undefined;
      if (name) names.add(name);
    });
  }
  return [...names];
}

export function dottedName(node: Node | null): string | undefined {
  if (node?.type === 'Identifier') return node.name;
  if (node?.type === 'TSQualifiedName') return `${dottedName(node.left)}.${node.right.name}`;
  if (node?.type !== 'MemberExpression' || node.computed) return undefined;
  return `${dottedName(node.object)}.${dottedName(node.property)}`;
}

export function annotationOf(node: Node): Node | undefined {
  const target = node.type === 'AssignmentPattern' ? node.left : node;
  return (target as { typeAnnotation?: { typeAnnotation: Node } }).typeAnnotation?.typeAnnotation;
}

export function signatureOf({ async, generator, params, typeParameters }: FunctionNode): Signature {
  const given = params.filter((each) => each.type !== 'Identifier' || each.name !== 'this');
  const parameters = given.map((each) => parameterOf(each, annotationOf(each), false));
  const untyped = given.some((each) => {
    const type = annotationOf(each)?.type;
    return type ? /^TS(Any|Unknown|Object)Keyword$/.test(type) : each.type !== 'AssignmentPattern';
  });
  const uncounted = given.findIndex(({ type }) => /^(AssignmentPattern|RestElement)$/.test(type));
  return {
    async,
    length: uncounted < 0 ? given.length : uncounted,
    ...(generator && { generator }),
    parameters: parameters.every((each) => each !== undefined) ? parameters : undefined,
    mentions: [...given, typeParameters].flatMap(typeNamesIn),
    untyped,
  };
}

function allowsUndefined(type: Node | undefined): boolean {
  if (type?.type === 'TSUnionType') return type.types.some(allowsUndefined);
  return /^TS(UndefinedKeyword|VoidKeyword|OptionalType)$/.test(type?.type ?? '');
}

/**
 * The type of one field, and whether it may be missing. A type reference is not followed, so its
 * fields count as optional.
 */
function fieldOf(type: Node | undefined, key: string | number): [Node | undefined, boolean] {
  if (type?.type === 'TSTupleType') return [type.elementTypes[key as number], false];
  if (type?.type !== 'TSTypeLiteral') return [type, type !== undefined];
  for (const member of type.members) {
    if (member.type !== 'TSPropertySignature' || keyOf(member) !== key) continue;
    return [member.typeAnnotation?.typeAnnotation, member.optional];
  }
  return [undefined, true];
}

/** @param key the property that holds it, which is the name that callers know */
function parameterOf(
  node: Node,
  type: Node | undefined,
  mayBeMissing: boolean,
  key?: string,
): Parameter | undefined {
  const optional =
    mayBeMissing || allowsUndefined(type) || ('optional' in node && node.optional === true);
  switch (node.type) {
    case 'Identifier':
      return { kind: 'name', name: key ?? node.name, optional };
    case 'AssignmentPattern':
      return parameterOf(node.left, type, true, key);
    case 'RestElement':
      return node.argument.type === 'Identifier'
        ? { kind: 'rest', name: node.argument.name }
        : undefined;
    case 'ArrayPattern': {
      const items = node.elements.map(
        (item, index) => item && parameterOf(item, ...fieldOf(type, index)),
      );
      return items.every((item) => item !== undefined)
        ? { kind: 'array', items, optional }
        : undefined;
    }
    case 'ObjectPattern': {
      const object: Parameter = { kind: 'object', fields: [], optional };
      for (const property of node.properties) {
        if (property.type === 'RestElement') {
          object.rest = dottedName(property.argument);
          continue;
        }
        const key = keyOf(property);
        const parameter =
          key === undefined ? key : parameterOf(property.value, ...fieldOf(type, key), key);
        if (key === undefined || !parameter) return undefined;
        object.fields.push({ key, parameter });
      }
      return object;
    }
    default:
      return undefined;
  }
}
