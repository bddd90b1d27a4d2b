import { SourceModule } from '../../source-module';
import { bindFunction, callBuiltInMethod, callFunctionMethod } from './built-in-methods';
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
import type { CallSite, ObjectAccess } from './object-access';

/** The globals, and the modules of Node and Seamline, whose functions do no I/O. */
const harmless = new RegExp(
  `^(${String.raw`
    \w*Array \w*Error AbortController (Shared)?ArrayBuffer Atomics\.(?!wait)\w+ BigInt Boolean Buffer DOMException DataView Date
    Event EventTarget Headers Intl JSON Map Math Number Object Promise Proxy Reflect RegExp Set String
    Symbol TextDecoder TextEncoder URL URLSearchParams Weak\w+ atob btoa crypto (de|en)codeURI\w*
    isFinite isNaN parseFloat parseInt performance process\.(arch|argv|cwd|env|hrtime|platform|uptime|versions?) structuredClone
    node:[\w/]+ seamline`
    .trim()
    .split(/\s+/)
    .join('|')})(\\.|$)`,
);
/** Those of them that write to their first argument. */
const filling = /[rR]andom(Fill|Values)|\.(inherits|captureStackTrace)$|^Atomics\.(?!load)/;
/** The globals that do I/O, and are known to leave their arguments alone. */
const onlyReading =
  /^(console|process|fetch|import|Request|Response|Blob|queueMicrotask|(set|clear)[A-Z]\w+)(\.|$)/;
/** What may give a view of the bytes in its first argument. */
const viewing = /(^|\.)(DataView|(Big)?(Int|Uint|Float)\w+Array|Buffer(\.from)?)$/;
const varying =
  /^(Math\.random|(Date|performance)\.now|process\.(hrtime|uptime).*|(node:)?crypto\..*([rR]andom|generateKey).*)$/;

/** Calls the global function at `path`, such as `Object.assign`. */
export function callGlobal(
  access: ObjectAccess,
  path: string,
  receiver: Values,
  args: CallArguments,
  site: CallSite,
): Values {
  const [target, second, third] = [0, 1, 2].map((at) => argumentAt(args, at)) as [
    Values,
    Values,
    Values,
  ];
  const [, inner, method] = /^(.+)\.(call|apply|bind)$/.exec(path) ?? [];
  if (inner && path !== 'Reflect.apply') {
    const functions = inner === 'Function.prototype' ? receiver : [access.world.global(inner)];
    return callBuiltInMethod(access, functions, args, { ...site, name: method! });
  }
  const [, name] = /\.prototype\.(\w+)$/.exec(path) ?? [];
  if (name) return callBuiltInMethod(access, receiver, args, { ...site, name });

  switch (path.replace(/^(Object|Reflect)\./, '.')) {
    case '.assign':
      access.put(target, '*', []);
      access.copy(target, argumentsFrom(args, 1));
      return target;
    case '.defineProperty':
      describe(access, target, third);
      return target;
    case '.defineProperties':
      describe(access, target, access.get(second, '*'));
      return target;
    case '.create': {
      const made = [access.collection(site, [])];
      access.define(made, '__proto__', target);
      describe(access, made, access.get(second, '*'));
      return made;
    }
    case '.freeze':
    case '.seal':
    case '.preventExtensions':
      access.define(target, 'is extensible', undefined);
      if (
        path === 'Object.freeze' &&
        target.length === 1 &&
        target[0]!.creator === access.statement
      )
        target[0]!.isFrozen = true;
      return target;
    case '.setPrototypeOf':
      access.define(target, '*', []);
      access.define(target, '__proto__', second);
      return target;
    case '.getPrototypeOf':
      return access.get(target, '__proto__');
    case '.set':
    case '.deleteProperty':
      access.put(union(target, argumentAt(args, 3)), '*', third);
      return [];
    case '.get':
      // A getter runs on the third argument, and may change it.
      access.overwrite(third.filter((cell) => !target.includes(cell)));
      return access.get(target, '*');
    case '.apply':
      return callFunctionMethod(access, target, listing(second, third), { ...site, name: 'apply' });
    case '.construct':
      return access.construct(target, { listed: [], rest: access.items(second) }, site);
    case '.defineMetadata':
      access.define(third, 'design metadata', second);
      return [];
    case '.keys':
    case '.getOwnPropertyNames':
    case '.ownKeys':
      for (const each of target) access.load(each, '*');
      // That runs a proxy's traps.
      access.get(
        target.filter(({ fields }) => fields.has('get *')),
        '*',
      );
      return [access.collection(site, [])];
    case '.values':
      return [access.collection(site, access.get(target, '*'))];
    case '.entries':
      return [access.collection(site, [access.collection(site, access.get(target, '*'), 'pair')])];
    case '.fromEntries':
      return [holding(access, access.items(access.items(target)), site)];
    case '.getOwnPropertyDescriptor':
    case '.getOwnPropertyDescriptors': {
      const descriptor = holding(access, access.get(target, '*'), site);
      return path.endsWith('s') ? [holding(access, [descriptor], site, 'all')] : [descriptor];
    }
    case 'Proxy':
      return [proxyOf(access, target, second, site), ...target];
    case 'eval':
      return callEval(access);
    case 'Function': {
      access.unsafe('calls Function');
      const compiled = access.collection(site, []);
      compiled.native = function (this: ObjectAccess, self, given) {
        const values = union(self, argumentsFrom(given, 0));
        this.overwrite(values);
        return values;
      };
      return [compiled];
    }
    case 'Map':
    case 'Set':
    case 'WeakMap':
    case 'WeakSet':
      // A subclass's own methods fill it.
      if (target.length > 0) callHooks(access, path, receiver, access.reachable(target), site);
      return callOther(access, path, args, site);
    default:
      callHooks(access, path, target, [], site);
      return callOther(access, path, args, site);
  }
}

function callOther(
  access: ObjectAccess,
  path: string,
  args: CallArguments,
  site: CallSite,
): Values {
  const given = argumentsFrom(args, 0);
  const isNow = path === 'Date' && args.listed.length === 0;
  if (isNow || varying.test(path))
    access.statement.varies ??= path.replace(/^node:|\.default/g, '');
  if (!harmless.test(path)) access.unsafe(`calls ${path}`);
  if (filling.test(path)) access.define(argumentAt(args, 0), '*', []);
  else if (!harmless.test(path) && !onlyReading.test(path)) access.overwrite(given);
  if (/Error\.|^Array\.isArray$/.test(path)) return [];
  if (path.endsWith('Error')) {
    const error = access.collection(site, []);
    access.store(error, 'cause', access.get(argumentsFrom(args, 1), 'cause'));
    if (path === 'AggregateError') access.store(error, 'errors', argumentAt(args, 0));
    return [error];
  }

  const collects = /^(Array|(Weak)?(Map|Set|Ref)|Promise|Object)(\.|$)/.test(path);
  if (!collects) access.inspect(given);
  const items = collects ? access.items(argumentAt(args, 0)) : [];
  const callbacks = /^(Array\.of|WeakRef|console\..*)$/.test(path)
    ? []
    : given.filter(isCallableValue);
  const isRun = (cell: Cell): boolean => cell.closure?.kind !== 'class';
  const returned = access.call(callbacks.filter(isRun), [], { listed: [], rest: items }, site);
  if (!collects) {
    const result = access.collection(site, []);
    // These have objects inside them, such as a URL's `searchParams`, and all of those are new.
    if (site.name === 'new' || /^(JSON\.parse|structuredClone)$/.test(path))
      access.store(result, '*', [result]);
    result.isOpaque = path !== 'JSON.parse';
    const isView = viewing.test(path) || filling.test(path);
    return withViewed(result, isView ? argumentAt(args, 0) : []);
  }
  const entries = /^(Weak)?Map$/.test(path) ? access.items(items) : items;
  const direct = /^(Array(\.of)?|WeakRef|Promise\.resolve)$/.test(path) ? given : [];
  const result = access.collection(site, union(entries, direct, returned));
  result.isMap = /^Map(\.groupBy)?$/.test(path);
  if (path.startsWith('Promise')) access.store(result, 'resolved value', union(direct, [result]));
  if (path.endsWith('.groupBy')) access.store(result, '[]', [result]);
  return path === 'Object' ? union(given, [result]) : [result];
}

/** The traps of a proxy that may run when it is read, written to or called. */
const traps = {
  get: ['get', 'has', 'ownKeys', 'getOwnPropertyDescriptor'],
  set: ['set', 'deleteProperty', 'defineProperty'],
  call: ['apply', 'construct'],
};

function proxyOf(access: ObjectAccess, target: Values, handler: Values, site: CallSite): Cell {
  const [get, set, call] = Object.entries(traps).map(([name, names]) => {
    const functions = union(...names.map((each) => access.get(handler, each)));
    return bindFunction(access, functions, handler, listing(target, []), { ...site, name });
  }) as [Cell, Cell, Cell];
  const proxy = access.collection(site, []);
  access.store(proxy, 'get *', [get]);
  access.store(proxy, 'set *', [set]);
  if (target.some(isCallableValue)) proxy.native = call.native;
  return proxy;
}

/** It may change anything that its module has imported or declared so far. */
function callEval(access: ObjectAccess): Values {
  const { module, part } = access.statement;
  const { world } = access;
  access.unsafe('calls eval');
  for (const { declares } of module.unit.parts.filter(({ start }) => start < part.start)) {
    for (const name of declares)
      access.change(world.variablesOf(world.declaration(module, name)!), '*');
  }
  for (const target of module.targets.values()) {
    if (target instanceof SourceModule) access.overwrite(world.exported(access, target, '*'));
  }
  return [];
}

/** A new object that has `values` under keys that are not known. */
function holding(access: ObjectAccess, values: Values, site: CallSite, role?: string): Cell {
  const cell = access.collection(site, [], role);
  access.store(cell, '*', values);
  return cell;
}

function describe(access: ObjectAccess, targets: Values, descriptors: Values): void {
  access.define(targets, '*', access.get(descriptors, 'value'));
  for (const kind of ['get', 'set']) {
    const accessors = union(...descriptors.map((each) => access.load(each, kind)));
    if (accessors.length > 0) access.define(targets, `${kind} *`, accessors);
  }
}
