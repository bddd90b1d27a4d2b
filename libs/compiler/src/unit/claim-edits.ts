import type { Edit } from '../edits';
import { defers, keyOf, nameOf, walk, type Node, type Program } from '../syntax/ast';
import { methodBoundBy } from './tag-classes';

/**
 * Edits that record the instance for which each function field is made. The codec makes such a field
 * anew for the copy, which would be wrong for one that was taken from another instance.
 */
export function claimEdits(program: Program, js: string): Edit[] {
  if (!/\b(methods: \[|branded: true)/.test(js)) return [];
  const edits: Edit[] = [];
  walk(program, (node, parents) => {
    const isArrow = node.type === 'ArrowFunctionExpression';
    if (!(isArrow || methodBoundBy(node)) || !isField(node, parents) || !usesThis(node)) return;
    const parent = parents.at(-1)!;
    // An arrow function takes its name from the key that it is written under.
    const key = isArrow && parent.type === 'PropertyDefinition' ? keyText(parent, js) : '';
    if (key === undefined) return;
    const [before, after] = key ? [`{ ${literalKey(key)}: `, ` }[${key}]`] : ['', ''];
    edits.push([node.start, node.start, `__seam.claim(this, ${before}`]);
    edits.push([node.end, node.end, `${after})`]);
  });
  return edits;
}

/** V8 names a function under a computed key only at run time, which is slow. */
const literalKey = (key: string): string => (/^"(?!__proto__")/.test(key) ? key : `[${key}]`);

/** Whether `node` is the value of a public field, as written or as esbuild lowers it. */
function isField(node: Node, parents: readonly Node[]): boolean {
  const parent = parents.at(-1)!;
  if (parent.type === 'PropertyDefinition')
    return parent.value === node && !parent.static && parent.key.type !== 'PrivateIdentifier';
  const method = parents[parents.findLastIndex(defers) - 1];
  if (method?.type !== 'MethodDefinition' || method.kind !== 'constructor') return false;
  if (parent.type === 'CallExpression') return nameOf(parent.callee) === '__publicField';
  const target = parent.type === 'AssignmentExpression' ? parent.left : undefined;
  return target?.type === 'MemberExpression' && target.object.type === 'ThisExpression';
}

function usesThis(root: Node): boolean {
  let found = false;
  walk(root, ({ type }) => !(found ||= type === 'ThisExpression' || type === 'Super'));
  return found;
}

/** A field's key as an expression, if evaluating it again is sure to give the same. */
function keyText(field: { key: Node; computed: boolean }, js: string): string | undefined {
  const name = keyOf(field);
  if (name !== undefined) return JSON.stringify(name);
  return /^Symbol\.\w+$/.exec(js.slice(field.key.start, field.key.end))?.[0];
}
