import {
  argumentAt,
  argumentsFrom,
  isCallableValue,
  listing,
  union,
  withViewed,
  type CallArguments,
  type Values,
} from './heap';
import { anyName } from './name-pattern';
import type { CallSite, ObjectAccess } from './object-access';

/** The methods of the language's and Node's own objects that change their receiver. */
const changing = anyName(String.raw`
  \* add addEventListener addListener append clear copyWithin delete fill off on once pop push
  prepend\w+ remove\w+ resize reverse set\w* shift sort splice swap\d+ unshift update write\w* abort`);
const keeping = anyName(String.raw`
  add\w* concat delete fill has includes indexOf off on once prepend\w+ push remove\w+ set splice unshift`);
const givingItem = anyName('at deref find findLast get pop reduce reduceRight shift');
const givingReceiver = anyName(
  'add copyWithin fill off on once reverse set sort subarray swap\\d+ update valueOf',
);
const givingPrimitive = anyName(
  'every findIndex forEach has includes indexOf push some test unshift',
);
const converting = anyName(String.raw`join to\w*String toJSON`);
const iterating = anyName('entries keys matchAll values @iterator');
/** The other methods that are known to change neither their receiver nor their arguments. */
const reading = anyName(String.raw`
  at catch char\w+ codePointAt compare concat decode deref dispatchEvent emit encode endsWith
  entries equals every exec export filter finally find\w* flat flatMap forEach format\w* get\w* has\w*
  includes indexOf is[A-Z]\w* join keys lastIndexOf listener\w+ localeCompare map match matchAll next
  normalize pad\w+ read(Big)?(U?Int|Uint|Float|Double)\w* reduce\w* repeat replace\w* resolvedOptions
  search segment select slice some split startsWith sub(array|str|string) test then to[A-Z]\w* trim\w*
  union valueOf values with @iterator`);

/**
 * Calls a method that the app does not define, on an array, a `Map`, a string, a function and so
 * on.
 */
export function callBuiltInMethod(
  access: ObjectAccess,
  receiver: Values,
  args: CallArguments,
  site: CallSite,
): Values {
  const { name } = site;
  if (/^(call|apply|bind)$/.test(name)) return callFunctionMethod(access, receiver, args, site);
  const given = argumentsFrom(args, 0);
  const items = union(...receiver.map((cell) => access.contents(cell)));
  if (changing.test(name)) for (const cell of receiver) access.store(cell, '[]', given);
  // Any other may write to either side, as `source.copy(target)` and `encodeInto` do.
  const isOpaque = receiver.some((cell) => cell.isOpaque);
  const isKnown = name !== '*' && (changing.test(name) || reading.test(name));
  if (!isKnown && (isOpaque || receiver.length === 0)) {
    for (const cell of receiver) if (cell.isOpaque) access.change(cell, '[]');
    access.overwrite(given);
  }
  // A string's `match` or `replace` moves a regular expression, and `next` moves any iterator.
  for (const cell of given) if (cell.advance && !keeping.test(name)) access.contents(cell);
  if (converting.test(name)) access.inspect(receiver);
  if (/^(emit|dispatchEvent)$/.test(name)) {
    access.call(items.filter(isCallableValue), receiver, { listed: [], rest: given }, site);
  }
  if (/^(then|catch|finally)$/.test(name)) access.unsafe('waits for a promise');

  const result = access.collection(site, []);
  result.isOpaque ||= isOpaque;
  const callbacks = keeping.test(name)
    ? []
    : argumentsFrom(args, 0).filter((cell) => isCallableValue(cell) || !cell.creator);
  const extra = argumentsFrom(args, 1);
  const settled = name === 'then' ? access.get(receiver, 'resolved value') : [];
  const sums = name.startsWith('reduce') ? union(extra, access.load(result, '[]')) : undefined;
  const first = sums && args.listed.length > 1 ? sums : union(items, settled, sums ?? []);
  const returned = access.call(callbacks, extra, { listed: [first, items], rest: receiver }, site);

  if (givingPrimitive.test(name) || converting.test(name)) return [];
  if (givingReceiver.test(name)) return receiver;
  if (sums) {
    access.store(result, '[]', returned);
    return union(first, returned);
  }
  if (givingItem.test(name)) return items;
  if (name === 'next') access.store(result, 'value', items);
  if (name === 'then') access.store(result, 'resolved value', returned);
  if (iterating.test(name)) result.advance = () => {};
  const added = name === 'concat' || /^(with|toSpliced|union)$/.test(name) ? given : [];
  const held = /^(map|flatMap)$/.test(name) ? returned : union(items, added);
  const flattened = /^(flat|flatMap|concat|union)$/.test(name) ? access.items(held) : [];
  const pairs = name === 'entries' ? [access.collection(site, items, 'pair')] : [];
  access.store(result, '[]', union(held, flattened, pairs));
  // A Buffer's `slice` is a view of it, and no copy.
  return withViewed(result, name === 'slice' ? receiver : []);
}

/** Stands for any built-in method, so it may change its receiver or visit that one's items. */
function unknownMethod(access: ObjectAccess, site: CallSite): Values[number] {
  const method = access.allocate(site.place, site.frame, 'unknown method');
  method.native = function (this: ObjectAccess, receiver, args) {
    for (const cell of receiver) this.change(cell, '[]');
    return callBuiltInMethod(this, receiver, args, { ...site, name: 'find' });
  };
  return method;
}

export function callFunctionMethod(
  access: ObjectAccess,
  functions: Values,
  args: CallArguments,
  site: CallSite,
): Values {
  const receiver = argumentAt(args, 0);
  const others: CallArguments = { listed: args.listed.slice(1), rest: args.rest };
  // A built-in method that was taken from its object, as in `const { push } = list`, has no cell.
  if (functions.length === 0) functions = [unknownMethod(access, site)];
  if (site.name === 'call') return access.call(functions, receiver, others, site);
  if (site.name === 'apply') {
    const spread = { listed: [], rest: access.items(argumentAt(args, 1)) };
    return access.call(functions, receiver, spread, site);
  }
  return [bindFunction(access, functions, receiver, listing(...others.listed), site)];
}

/**
 * A function that calls `functions` with `receiver`, and with `first` ahead of its own arguments.
 */
export function bindFunction(
  access: ObjectAccess,
  functions: Values,
  receiver: Values,
  first: CallArguments,
  site: CallSite,
): Values[number] {
  const bound = access.allocate(site.place, site.frame, `bound ${site.name}`);
  bound.native = function (this: ObjectAccess, _, { listed, rest }) {
    return this.call(functions, receiver, { listed: [...first.listed, ...listed], rest }, site);
  };
  return bound;
}
