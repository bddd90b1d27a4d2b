import { isFunction, type Node } from '../syntax/ast';
import type { Mention } from '../syntax/references';
import { changes } from './changes';
import { callTaking, mentionsIn, namesIn } from './mentions';
import type { Call, ParameterUses, Part, Use } from './unit';

/** The top-level function, of this module or another, that an expression names. */
type CalleeOf = (callee: Node) => string | Use | undefined;

/** The calls of top-level functions that `mentions` are arguments of. */
export function callsTaking(mentions: readonly Mention[], calleeOf: CalleeOf): Call[] {
  return mentions.flatMap((mention): Call[] => {
    const call = callTaking(mention);
    const callee = call && calleeOf(call.callee);
    return callee ? [[callee, call.position]] : [];
  });
}

/** What the function that a top-level statement declares does with its arguments. */
export function parametersOf(statement: Node, calleeOf: CalleeOf): ParameterUses | undefined {
  const node = statement.type === 'VariableDeclarator' ? statement.init : statement;
  if (!isFunction(node)) return undefined;
  return node.params.map((parameter) => {
    const mentions = namesIn(parameter).flatMap((name) => mentionsIn(node.body!, name));
    return mentions.some(changes) ? 'changed' : callsTaking(mentions, calleeOf);
  });
}

/**
 * Whether a call changes its argument, itself or in a function that it passes the argument to.
 *
 * @param find gives the part that declares a callee, as seen from a module, and that part's module
 */
export function changesArgument<Module>(
  from: Module,
  call: Call,
  find: (from: Module, callee: string | Use) => [Module, Part | undefined] | undefined,
): boolean {
  const calls: [Module, Call][] = [[from, call]];
  const seen = new Set<Call[]>();
  for (const [module, [callee, position]] of calls) {
    const [home, part] = find(module, callee) ?? [];
    const fate = part?.parameters?.[position];
    if (fate === 'changed') return true;
    if (!fate || seen.has(fate)) continue;
    seen.add(fate);
    calls.push(...fate.map((next): [Module, Call] => [home!, next]));
  }
  return false;
}
