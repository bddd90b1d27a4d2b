import {
  argumentsFrom,
  isCallableValue,
  keysOf,
  union,
  type CallArguments,
  type Cell,
  type Values,
} from './heap';
import { anyName } from './name-pattern';
import type { CallSite, ObjectAccess } from './object-access';

const changesArgument =
  /assign|merge|extend|defaults|mixin|mutate|fill|populate|patch|freeze|augment|^(un)?set$|^apply/i;
/** Methods that use a logger, a pool or a server, and do not configure it. */
const onlyUses = /^(log|trace|debug|info|warn|error|fatal|on|once|connect|query|listen)$/;
/** Packages whose values are immutable, so that a call only makes a new one. */
const immutable = anyName(String.raw`
  (zod|valibot|yup|joi|arktype|superstruct|io-ts|@sinclair/typebox|typebox|ramda|remeda|lodash/fp|immutable|date-fns|dayjs|luxon|decimal\.js|big\.js|bignumber\.js)([/.].*)?`);
/** By convention these build something new or look something up. A capital marks a constructor. */
const building = anyName(String.raw`
  new [A-Z]\w* (create|make|build|define|open|connect|get|find|is|has|to|from|parse|safeParse|validate|format|clone|readFile|pick|omit|map|filter)([A-Z]\w*)?
  array child collection compile describe encode enum extend includes join keys entries literal max
  merge min nativeEnum nullable object of optional partial prepare record refine resolve sign
  stringify sum tuple union uniq values verify \w+By \w+Table pgEnum
  cors drizzle express fastify helmet knex pino postgres`);
/** Those of them whose result is no part of their arguments, but a client, a server or the like. */
const creating = anyName(String.raw`
  new (create|make|build|define|open|connect|clone)([A-Z]\w*)?
  compile cors drizzle express fastify helmet knex pino postgres`);
const changesCollection = anyName(String.raw`
  add append clear copyWithin delete fill pop push reverse set\w* shift sort splice unshift`);
/** Methods that may change their receiver, and only keep or send what they are given. */
const taking = anyName(
  'add default delete emit json post publish push put register render send use write',
);

/**
 * Calls a function of a package, whose code is not read. It is taken to change its arguments if its
 * name says so, or if nothing else could be the point of the call. So `merge(config, more)` changes
 * `config`. Any other call is in doubt, unless it is known to only read, as `new Pool(config)` is.
 */
export function callPackage(
  access: ObjectAccess,
  callee: Cell,
  args: CallArguments,
  site: CallSite,
): Values {
  const { name, isDropped } = site;
  const given = argumentsFrom(args, 0);
  const isForEffect = isDropped && !onlyUses.test(name);
  access.unsafe(`calls into ${callee.package}`);
  access.inspect(given);

  if (isForEffect && callee.creator) access.change(callee, '*');
  else if (isForEffect) access.statement.setsUp.add(callee.package!);
  const data = access.reachable(given).filter((cell) => !isCallableValue(cell));
  if (changesArgument.test(name) || (isForEffect && !callee.creator)) {
    const classes = given.filter(({ closure }) => closure?.kind === 'class');
    for (const cell of [...data, ...classes]) access.change(cell, '*');
  }

  noteExposed(access, callee, given, name);
  const returned = callWrapped(access, callee, args, site);

  const result = access.allocate(site.place, site.frame, `from ${callee.package}`);
  result.package = callee.package;
  if (name !== 'new') result.wraps = union(result.wraps ?? [], data, returned);
  // In `sortBy(rows).forEach(…)` and `List(rows).first()`, the second call still reaches the rows.
  if (callee.mayBePart) result.wraps = union(result.wraps ?? [], callee.wraps ?? []);
  result.mayBePart = callee.mayBePart || (!callee.creator && !creating.test(name));
  // An async function that is wrapped, as a procedure often is, runs only when the result is
  // called.
  const callbacks = given.filter(({ closure, native }) =>
    closure ? closure.kind !== 'class' && (isDropped || closure.kind !== 'async') : native,
  );
  access.call(callbacks, [], { listed: [], rest: [result, ...data] }, site);
  return [result];
}

/** Calls a method on what a package gave, which may be the app's own object, as `maxBy(plans)` is. */
function callWrapped(
  access: ObjectAccess,
  callee: Cell,
  args: CallArguments,
  site: CallSite,
): Values {
  if (!callee.mayBePart) return [];
  const { name, isDropped } = site;
  const changes = changesCollection.test(name) && (isDropped || !immutable.test(callee.package!));
  return union(
    ...access.reachable(callee.wraps ?? []).map((cell) => {
      if (changes && !isCallableValue(cell)) access.change(cell, '[]');
      const methods = access.get([cell], name).filter(isCallableValue);
      return access.call(methods, [cell], args, site);
    }),
  );
}

/** Records the objects that the call could change, though nothing shows that it does. */
function noteExposed(access: ObjectAccess, callee: Cell, given: Values, name: string): void {
  const from = callee.package!;
  if (onlyUses.test(name) || building.test(name) || immutable.test(from)) return;
  const { statement } = access;
  // In `logger({ levels })`, the function that bears its package's name is given options.
  const isOptions = (cell: Cell): boolean => name === from && cell.creator === statement;
  const cells = new Set(taking.test(name) ? [] : given.filter((cell) => !isOptions(cell)));
  for (const cell of cells) {
    if (isCallableValue(cell) || !cell.creator) continue;
    for (const key of keysOf(cell)) for (const each of cell.fields.get(key) ?? []) cells.add(each);
  }
  for (const cell of cells.add(callee)) {
    const isFunction = isCallableValue(cell) && cell.closure?.kind !== 'class';
    if (isFunction || cell.isFrozen || immutable.test(cell.package ?? '')) continue;
    if (cell.creator && cell.creator !== statement)
      statement.exposes.set(cell, /^[\w$]+$/.test(name) ? `${name}() of ${from}` : `into ${from}`);
  }
}
