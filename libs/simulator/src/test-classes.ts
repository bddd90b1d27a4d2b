import {
  claimFunction,
  ModuleKeys,
  revival,
  tagClass,
  tagOf,
  type Class,
  type ClassShape,
  type Made,
  type Maker,
} from '@seamline/codec';
import { gatewayName, restoreFunctionText, Segment, type Host } from '@seamline/runtime';
import { relative, resolve } from 'node:path';
import { testName } from './faults/rule';

/** The classes that a test has imported from their source, by file and by name. */
const imported = new Map<string, Map<string, unknown>>();
const origins = new WeakMap<object, { file: string; name: string }>();
const keys = new ModuleKeys();

/** The `__seam` object of a source file that the Vitest plugin has tagged. */
export function testModule(path: string, id: string): object {
  restoreFunctionText();
  // Vitest runs the module, so its top level is taken to last until the next microtask.
  let isLoading = true;
  void Promise.resolve().then(() => (isLoading = false));
  const file = resolve(path);
  const names = imported.get(file) ?? imported.set(file, new Map()).get(file)!;
  function register(type: object, name: string, isTag: boolean): void {
    names.set(name, type);
    if (!origins.has(type)) origins.set(type, { file, name: isTag ? name : `=${name}` });
  }
  return {
    revival,
    claim: claimFunction,
    maker: (name: string, type: Maker, made: Made) =>
      keys.maker(`${id}#${name}`, type, made, isLoading),
    tag(type: Class, shape: ClassShape) {
      tagClass(type, { ...shape, module: file });
      if (!shape.nested) register(type, shape.name, true);
    },
    /** Top-level names that may hold a class which a function has made, or a constructor function. */
    bind(values: Record<string, unknown>) {
      for (const [name, value] of Object.entries(values)) {
        if (typeof value !== 'function' || !value.prototype) continue;
        if (tagOf(value.prototype) || !/^class\b/.test(String(value))) register(value, name, false);
      }
    },
  };
}

/**
 * A class whose instances are sent as those of the class `name` in the app's source file `path`.
 */
export function standInFor(path: string, name: string, base: Class): Class {
  const file = resolve(path);
  const type = class extends (base as ObjectConstructor) {};
  tagClass(Object.defineProperty(type, 'name', { value: name }), { name, module: file });
  origins.set(type, { file, name });
  return type;
}

/**
 * The caller named `test`. It calls from the gateway's host, with the classes that the test has
 * imported.
 */
export function testCaller(host: Host): Segment {
  const { source } = host.program;
  const borrow = (module: string, name: string): unknown =>
    imported.get(resolve(source, module))?.get(name === '__default' ? 'default' : name);
  function borrowed(id: string): Class | undefined {
    const [, module, name] = /^(.*)#=?(.*)$/.exec(id) ?? [];
    return borrow(module!, name!) as Class | undefined;
  }
  const idOfFile = (file: string): string => relative(source, file).replaceAll('\\', '/');
  const caller = new Segment(testName, host, {
    borrow,
    keys,
    classes: (fallback) => ({
      keys,
      idOf(type) {
        const origin = origins.get(type);
        return origin ? `${idOfFile(origin.file)}#${origin.name}` : fallback.idOf(type);
      },
      functionIdOf(prototype) {
        for (const [file, names] of imported) {
          for (const [name, type] of names) {
            if ((type as Class).prototype === prototype) return `${idOfFile(file)}#=${name}`;
          }
        }
        return fallback.functionIdOf?.(prototype);
      },
      findFunction: (id) => borrowed(id) ?? fallback.findFunction?.(id),
      find: (id) => borrowed(id) ?? fallback.find(id),
    }),
  });
  caller.codecs = host.segments.get(gatewayName)!.codecs;
  return caller;
}
