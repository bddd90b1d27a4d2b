import { builtIns } from '../ancestry';
import { tagOf, type Class } from '../class-tag';
import type { Classes } from '../classes';
import type { ExportPath } from './exported-classes';
import type { Transformers } from './transformers';

type Fields = Record<string, unknown>;

/** Which class from a package an error has. */
export interface ErrorOrigin {
  path: ExportPath;
  /** Its own properties that hold functions. The class's take their place, where it has them. */
  functions: string[];
}

/** Errors that arrived where their package is missing. The next segment may have it. */
const unresolved = new WeakMap<object, ErrorOrigin>();

/** In place of a specifier: an error that the app declares with a function and a prototype. */
const ofTheApp = '(app)';

const isZodError = (type: Class): boolean => /^\$?ZodError$/.test(type.name);

/** The classes of a prototype chain that are neither the app's nor built in, the nearest first. */
export function packageClassesOf(prototype: object | null): Class[] {
  const classes: Class[] = [];
  for (let link = prototype; link; link = Object.getPrototypeOf(link) as object | null) {
    const type = link.constructor as Class | undefined;
    if (type?.prototype !== link || tagOf(link)) continue;
    if (builtIns.get(type.name) === type) break;
    classes.push(type);
  }
  return classes;
}

const withPrivates = new WeakMap<Class, boolean>();

export function hasPrivateMembers(type: Class): boolean {
  if (!withPrivates.has(type)) withPrivates.set(type, /\bthis\.#/.test(String(type)));
  return withPrivates.get(type)!;
}

/** The getters that may read a package's private fields. They would throw on a copy. */
export function privateGetters(error: object): string[] {
  return packageClassesOf(Object.getPrototypeOf(error) as object)
    .filter(hasPrivateMembers)
    .flatMap(({ prototype }) => Object.entries(Object.getOwnPropertyDescriptors(prototype)))
    .filter(([, { get }]) => get && isReadable(get, error))
    .map(([key]) => key);
}

function isReadable(get: () => unknown, error: object): boolean {
  try {
    get.call(error);
    return true;
  } catch {
    return false;
  }
}

/** The nearest class of `error` that the receiver can look up. */
export function errorOriginOf(
  error: Error,
  transformers: Transformers,
  classes: Classes,
): ErrorOrigin | undefined {
  const path = pathOf(error, transformers, classes);
  if (!path) return undefined;
  const functions = Object.getOwnPropertyNames(error).filter(
    (key) => typeof Object.getOwnPropertyDescriptor(error, key)!.value === 'function',
  );
  return { path, functions };
}

function pathOf(
  error: Error,
  transformers: Transformers,
  classes: Classes,
): ExportPath | undefined {
  // zod 4 makes its errors from a hidden class, and keeps the exported one here.
  const zodClass = (error as { _zod?: { constr?: Class } })._zod?.constr;
  if (zodClass) return transformers.pathOf(zodClass);
  let link = Object.getPrototypeOf(error) as object;
  for (; link instanceof Error; link = Object.getPrototypeOf(link) as object) {
    const type = link.constructor as Class | undefined;
    // A prototype that was assigned to a function often has no `constructor` of its own.
    const isNamed = type?.prototype === link;
    if (isNamed && builtIns.get(type.name) === type) break;
    const path = isNamed && transformers.pathOf(type);
    if (path) return path;
    const id = !(isNamed && /^class\b/.test(String(type))) && classes.functionIdOf?.(link);
    if (id) return [ofTheApp, id];
  }
  return undefined;
}

/**
 * An error of the class that `origin` names, with no state yet, or undefined if that class cannot
 * be had here. Only zod's constructor runs, since others need arguments that are unknown.
 */
export function blankError(
  { path }: ErrorOrigin,
  transformers: Transformers,
  classes: Classes,
): Error | undefined {
  const type = path[0] === ofTheApp ? functionAt(path[1]!, classes) : transformers.classAt(path);
  if (type && isZodError(type)) return Reflect.construct(type, [[]]) as Error;
  if (!(type?.prototype instanceof Error)) return undefined;
  const error = Reflect.construct(Error, [], type) as Error;
  delete error.stack;
  return error;
}

function functionAt(id: string, classes: Classes): Class | undefined {
  try {
    return classes.findFunction?.(id);
  } catch {
    // Failing to load its class must not hide the error.
    return undefined;
  }
}

export const unresolvedOrigin = (error: object): ErrorOrigin | undefined => unresolved.get(error);

export function noteUnresolved(error: object, origin: ErrorOrigin): void {
  unresolved.set(error, origin);
}

/** Takes out of `fields` what the class has already given `error`. */
export function keepOwnMembers(error: object, fields: Fields, { functions }: ErrorOrigin): void {
  for (const key of functions) if (key in error) delete fields[key];
  if (!('_zod' in error)) return;
  delete fields['_zod'];
  // zod 4 has fixed the list in place.
  const { issues } = error as { issues?: unknown[] };
  if (!issues || !Array.isArray(fields['issues'])) return;
  for (const issue of fields['issues']) issues.push(issue);
  delete fields['issues'];
}
