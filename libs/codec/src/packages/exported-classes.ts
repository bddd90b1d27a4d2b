import type { Class } from '../class-tag';
import type { AppPackages } from './app-packages';

/** A package's specifier, and the keys that lead from its exports to a class. */
export type ExportPath = [specifier: string, ...keys: string[]];

/** A package's getter may throw, as for an optional dependency that is missing. */
function read(from: unknown, key: string): unknown {
  try {
    return (from as Record<string, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/** Finds classes among the exports of the packages that the app imports. */
export class ExportedClasses {
  /** A path; or how many packages had been loaded when none was found. */
  #known: WeakMap<Class, ExportPath | number> | undefined;

  constructor(private readonly packages: AppPackages) {}

  pathOf(type: Class): ExportPath | undefined {
    const known = this.#known?.get(type);
    if (typeof known === 'object') return known;
    const loaded = this.packages.loaded();
    if (known === loaded.length) return undefined;
    const path = search(type, loaded);
    (this.#known ??= new WeakMap()).set(type, path ?? loaded.length);
    return path;
  }

  classAt([specifier, ...keys]: ExportPath): Class | undefined {
    const found = keys.reduce<unknown>(read, this.packages.load(specifier)[0]);
    return typeof found === 'function' && found.prototype ? (found as Class) : undefined;
  }
}

function search(type: Class, loaded: ReturnType<AppPackages['loaded']>): ExportPath | undefined {
  // By its own name first, since reading other exports may run getters that load more code.
  const [direct] = loaded.find(([, exports]) => read(exports, type.name) === type) ?? [];
  if (direct) return [direct, type.name];
  for (const [specifier, exports] of loaded) {
    // Some of Node's getters print a deprecation warning.
    if (specifier.startsWith('node:')) continue;
    for (const key of Object.keys(exports)) {
      const value = read(exports, key);
      if (value === type) return [specifier, key];
      // zod exports the class of what it throws under another name than the class has.
      for (const name of [type.name, type.name.replace(/ZodError$/, 'ZodRealError')]) {
        if (read(value, name) === type) return [specifier, key, name];
      }
    }
  }
  return undefined;
}
