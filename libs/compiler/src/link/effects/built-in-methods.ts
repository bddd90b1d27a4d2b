import {
  argumentAt,
  argumentsFrom,
  isCallableValue,
  listing,
  union,
  withViewed,
  type CallArguments,
  type Cell,
  type Values,
} from './heap';
import { callHooks } from './hooks';
import { anyName } from './name-pattern';
import type { CallSite, ObjectAccess } from './object-access';

/** The methods of the language's and Node's own objects that change their receiver. */
const changing = anyName(String.raw`
  \* add addEventListener addListener append clear copyWithin delete fill off on once pop push
  prepend\w+ remove\w+ resize reverse set\w* shift sort splice swap\d+ unshift update write\w* abort
  __define\w+`);
const keeping = anyName(String.raw`
  add\w* concat delete fill has includes indexOf off on once prepend\w+ push remove\w+ set splice unshift`);
const givingItem = anyName('at deref find findLast get pop reduce reduceRight shift');
const givingReceiver = anyName(
  'add copyWithin fill off on once reverse set sort subarray swap\\d+ update valueOf',
);
const givingPrimitive = anyName(
  'every findIndex forEach has includes indexOf push some test unshift',
);
/** The methods whose second argument is the receiver of their callback. */
const visiting = anyName(String.raw`every filter find\w* flatMap forEach map some`);
const extensible = ['Array', 'Date', 'Function', 'Map', 'Number', 'Object', 'Set', 'String'];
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
  const extended = isKnown ? [] : callAddedMethod(access, receiver, args, site);
  // A subclass of `Array` inherits these, which make an instance of it.
  if (/^(from|of)$/.test(name)) access.construct(receiver.filter(isCallableValue), listing(), site);
  // A generator may do anything with what is sent into it.
  if (/^(next|throw)$/.test(name) && receiver.some((cell) => cell.advance)) access.overwrite(given);
  // A string's `match` or `replace` moves a regular expression, and `next` moves any iterator.
  for (const cell of given) if (cell.advance && !keeping.test(name)) access.contents(cell);
  if (converting.test(name)) access.inspect(receiver);
  callHooks(
    access,
    name,
    /^(abort|dispatch)/.test(name) ? union(receiver, items) : given,
    [],
    site,
  );
  if (/^(abort|emit|dispatchEvent)$/.test(name)) {
    access.call(items.filter(isCallableValue), receiver, { listed: [], rest: given }, site);
  }
  if (/^(then|catch|finally)$/.test(name)) access.unsafe('waits for a promise');

  const result = access.collection(site, []);
  result.isOpaque ||= isOpaque;
  const callbacks: Cell[] = keeping.test(name)
    ? []
    : argumentsFrom(args, 0).filter((cell) => isCallableValue(cell) || !cell.creator);
  const extra = argumentsFrom(args, 1);
  // As in `ids.forEach(seen.add, seen)`.
  if (visiting.test(name) && argumentAt(args, 0).length === 0 && extra.length > 0)
    callbacks.push(unknownMethod(access, site));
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
  return union(withViewed(result, name === 'slice' ? receiver : []), extended);
}

/** Calls what the app has put on a built-in prototype, if that may be the method. */
function callAddedMethod(
  access: ObjectAccess,
  receiver: Values,
  args: CallArguments,
  site: CallSite,
): Values {
  const methods = extensible.flatMap((type) => {
    const { fields } = access.world.global(`${type}.prototype`);
    return [site.name, '*'].flatMap((key) => [...(fields.get(key) ?? [])]);
  });
  const changed = access.statement.writes.size;
  const result = access.call(methods, receiver, args, site);
  // An importer does not run the statement that adds the method.
  if (access.statement.writes.size > changed) access.unsafe('calls a method added to a built-in');
  return result;
}

/** Stands for any built-in method, so it may change its receiver or visit that one's items. */
function unknownMethod(access: ObjectAccess, site: CallSite): Cell {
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
): Cell {
  const bound = access.allocate(site.place, site.frame, `bound ${site.name}`);
  bound.native = function (this: ObjectAccess, _, { listed, rest }) {
    return this.call(functions, receiver, { listed: [...first.listed, ...listed], rest }, site);
  };
  return bound;
}
