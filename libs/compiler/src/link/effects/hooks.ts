import { isCallableValue, union, type Values } from './heap';
import type { CallSite, ObjectAccess } from './object-access';

/** By a built-in's name, the methods that it calls on the objects which it is given or holds. */
const hooks: [builtIn: RegExp, methods: string[]][] = [
  [/Stream$/, ['start', 'pull', 'write', 'transform', 'flush']],
  [/^instanceof$/, ['@hasInstance']],
  [/^Promise\./, ['then']],
  [/^(match|replace|search|split)/, ['@match', '@matchAll', '@replace', '@search', '@split']],
  [/^(abort|dispatchEvent)$/, ['handleEvent', 'onabort', 'onmessage']],
  [/^(Weak)?(Map|Set)$/, ['set', 'add']],
];

/** Follows the app's methods that the built-in `name` may call on `objects`. */
export function callHooks(
  access: ObjectAccess,
  name: string,
  objects: Values,
  given: Values,
  site: CallSite,
): void {
  const [, methods = []] = hooks.find(([builtIn]) => builtIn.test(name)) ?? [];
  const own = objects.filter((cell) => cell.creator && cell.package === undefined);
  const found = union(...methods.map((method) => access.get(own, method)));
  access.call(found.filter(isCallableValue), own, { listed: [], rest: given }, site);
}
