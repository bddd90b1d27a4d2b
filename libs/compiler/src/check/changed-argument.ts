import type { Place } from '@seamline/config';
import { labelOf } from '@seamline/runtime';
import type { Linked } from '../link/link';
import type { ListedProcedure } from '../link/procedures';
import type { SourceModule } from '../source-module';
import { boundNames, isFunction, memberName, type FunctionNode, type Node } from '../syntax/ast';
import { referencesIn, type Reference } from '../syntax/references';
import { candidate, type Candidate } from './finding';
import { changes, changingMethods } from './hidden-state';
import { chainOf, type Located, type Trees } from './trees';

const visiting = /^(forEach|map|flatMap|filter|find|some|every)$/;

/** Procedures that change what they are given, which after a split is a copy. */
export function changedArguments({ procedures }: Linked, trees: Trees): Candidate[] {
  return procedures.flatMap((listed) => {
    const found = listed.procedure.access === 'private' ? undefined : functionOf(listed, trees);
    if (!found) return [];
    const { module, node } = found;
    const { placeOf } = trees.of(module);
    return node.params.flatMap((parameter) =>
      namesIn(parameter).flatMap((name) => {
        const methods = changingMethods(classOf(module, parameter, trees), trees);
        const place = changeIn({ module, node: node.body! }, name, methods, trees, new Set());
        if (!place) return [];
        return candidate(
          'changed-argument',
          [place, placeOf(node)],
          `${labelOf(listed.procedure)} changes its argument "${name}". A caller in another segment sends a copy, and does not see the change.`,
          'Change a copy, and return it if the caller needs it.',
        );
      }),
    );
  });
}

/** The function whose parameters are the procedure's, inside any wrappers. */
function functionOf(
  { signature }: ListedProcedure,
  trees: Trees,
): Located<FunctionNode> | undefined {
  if (!signature) return undefined;
  const { of, in: module } = signature;
  const [name = ''] =
    [...module.declarations].find(([, each]) =>
      each.kind === 'function' ? each.signature === of : 'inner' in each && each.inner.includes(of),
    ) ?? [];
  const within = (node: Node | undefined): FunctionNode[] => {
    if (isFunction(node)) return [node];
    return node?.type === 'CallExpression' ? node.arguments.flatMap(within) : [];
  };
  const node = within(trees.of(module).values.get(name)).find(({ async }) => async === of.async);
  return node?.body ? { module, node } : undefined;
}

/** The names that a pattern binds to the value or its parts. `...rest` is a copy already. */
function namesIn(pattern: Node | null | undefined): string[] {
  if (!pattern || pattern.type === 'RestElement') return [];
  if (pattern.type === 'AssignmentPattern') return namesIn(pattern.left);
  if (pattern.type === 'Property') return namesIn(pattern.value);
  if (pattern.type === 'ObjectPattern') return pattern.properties.flatMap(namesIn);
  return pattern.type === 'ArrayPattern' ? pattern.elements.flatMap(namesIn) : boundNames(pattern);
}

function classOf(module: SourceModule, parameter: Node, trees: Trees): Located | undefined {
  if (parameter.type !== 'Identifier') return undefined;
  const type = (parameter.typeAnnotation as { typeAnnotation: Node } | null)?.typeAnnotation;
  return type?.type === 'TSTypeReference' ? trees.resolve(module, type.typeName) : undefined;
}

/**
 * The first place in `scope` that changes the value called `name`, or a part of it.
 *
 * @param methods those of its methods that are known to change it
 */
function changeIn(
  scope: Located,
  name: string,
  methods: ReadonlySet<string>,
  trees: Trees,
  seen: Set<string>,
): Place | undefined {
  const { module, node } = scope;
  if (seen.size === seen.add(`${module.file} ${node.start} ${name}`).size) return undefined;
  // One by one, since the block would count as shadowing what it declares.
  const statements = node.type === 'BlockStatement' ? node.body : [node];
  const references = statements.flatMap((each) => referencesIn(each, (found) => found === name));
  for (const reference of references) {
    const parent = reference.parents.at(-1);
    const { chain, depth } = chainOf(reference);
    const isWhole = chain === reference.node;
    if (isWhole && parent?.type !== 'CallExpression' && changes(reference)) {
      // From here on the name stands for something else, unless this only fills in a default.
      if (parent?.type === 'AssignmentExpression' && /^(\?\?|\|\|)=$/.test(parent.operator))
        continue;
      return undefined;
    }
    const isCalled = reference.parents[depth]?.type === 'CallExpression';
    if (changes(reference) || (isCalled && methods.has(memberName(parent) ?? ''))) {
      return trees.of(module).placeOf(reference.node);
    }
    for (const [inner, pattern] of handedOn(reference, scope, trees)) {
      for (const each of namesIn(pattern)) {
        const place = changeIn(inner, each, isWhole ? methods : new Set(), trees, seen);
        if (place) return place;
      }
    }
  }
  return undefined;
}

/** Where the value, or a part of it, gets another name: that name's scope, and its pattern. */
function handedOn(
  reference: Reference,
  { module, node: body }: Located,
  trees: Trees,
): [Located, Node | undefined][] {
  const { chain, depth } = chainOf(reference);
  const holder = reference.parents[depth];
  if (holder?.type === 'VariableDeclarator' && holder.init === chain) {
    const block = reference.parents.findLast(({ type }) => type === 'BlockStatement') ?? body;
    return [[{ module, node: block }, holder.id]];
  }
  if (holder?.type === 'ForOfStatement' && holder.left.type === 'VariableDeclaration') {
    return [[{ module, node: holder.body }, holder.left.declarations[0]?.id]];
  }
  if (holder?.type !== 'CallExpression') return [];
  const [callback] = holder.arguments;
  if (holder.callee === chain) {
    const visits = visiting.test(memberName(chain) ?? '') && isFunction(callback);
    return visits ? [[{ module, node: callback.body! }, callback.params[0]]] : [];
  }
  const callee = trees.resolve(module, holder.callee);
  if (!isFunction(callee?.node) || !callee.node.body) return [];
  const parameter = callee.node.params[holder.arguments.findIndex((each) => each === chain)];
  return [[{ module: callee.module, node: callee.node.body }, parameter]];
}
