import type { Class } from '../class-tag';
import type { CustomCodec } from '../classes';
import type { AppPackages, Exports, Library } from './app-packages';
import { bson } from './bson';
import { databaseResults } from './databases';
import { dayjs } from './dayjs';
import { bigJs, decimalJs } from './decimals';
import { ExportedClasses, type ExportPath } from './exported-classes';
import { luxon } from './luxon';
import type { Registry } from './registry';
import { neverthrow, zod } from './results';
import { globalTemporal, temporalPolyfill } from './temporal';
import { webValues } from './web';

const valueLibraries = [decimalJs, bigJs, dayjs, luxon, temporalPolyfill, bson, neverthrow];
const libraries = [...valueLibraries, zod];

/** Whether a service that never imports this package may yet need it, to read a value. */
export function isValuePackage(specifier: string): boolean {
  return (
    valueLibraries.some(({ specifiers }) => specifiers.test(specifier)) ||
    /^dayjs\/.*(locale\/|plugin\/(utc|timezone|duration))|^temporal-polyfill\/.*global$/.test(
      specifier,
    )
  );
}

/**
 * In place of a specifier: what the app has registered with superjson, and what needs no package.
 */
const registered = '(superjson)';
const standalone = '';

/** A transformer, with the specifier under which the receiver finds its own. */
export type Found = [source: string, transformer: CustomCodec];

export interface TransformerSources {
  packages?: AppPackages;
  /** The nearest first. */
  registries?(): Registry[];
  /** It answers outside callers, and so takes the data of a value whose class it does not know. */
  isEntry?: boolean;
}

/** One segment's superjson transformers: those that the app has registered, then the ready-made. */
export class Transformers {
  #made: WeakMap<Exports, CustomCodec[]> | undefined;
  /** By prototype, since a list of rows holds many values of one class. */
  #lastFound: WeakMap<object, Found> | undefined;
  readonly #exported: ExportedClasses | undefined;
  #standalone: CustomCodec[] | undefined;

  constructor(private readonly sources: TransformerSources = {}) {
    this.#exported = sources.packages && new ExportedClasses(sources.packages);
  }

  /** @param kind only entries of this kind, such as `custom:` */
  registeredFor(value: unknown, kind: string = ''): Found | undefined {
    for (const { transformers } of this.#registries()) {
      for (const each of transformers.values()) {
        if (each.name.startsWith(kind) && each.isApplicable(value)) return [registered, each];
      }
    }
    return undefined;
  }

  readyMadeFor(value: object): Found | undefined {
    const prototype = Object.getPrototypeOf(value) as object;
    const last = this.#lastFound?.get(prototype);
    if (last?.[1].isApplicable(value)) return last;
    const found = this.#search(value);
    if (found) (this.#lastFound ??= new WeakMap()).set(prototype, found);
    return found;
  }

  #search(value: object): Found | undefined {
    const applies = (each: CustomCodec): boolean => each.isApplicable(value);
    const { packages } = this.sources;
    for (const library of libraries) {
      if (!packages || !library.resembles(value)) continue;
      for (const specifier of packages.specifiers()) {
        const found =
          library.specifiers.test(specifier) && this.#of(library, specifier).find(applies);
        if (found) return [specifier, found];
      }
    }
    const found = this.#withoutPackage().find(applies);
    return found && [standalone, found];
  }

  find(source: string, name: string): CustomCodec | undefined {
    if (source === registered) {
      return this.#registries()
        .find(({ transformers }) => transformers.has(name))
        ?.transformers.get(name);
    }
    if (source === standalone) return this.#withoutPackage().find((each) => each.name === name);
    const library = libraries.find(({ specifiers }) => specifiers.test(source));
    return library && this.#of(library, source).find((each) => each.name === name);
  }

  /** The function that rebuilds a value here. Throws if there is none. */
  reviver(source: string, name: string): (data: unknown) => unknown {
    const found = this.find(source, name);
    if (found) return (data) => found.deserialize(data);
    if (source !== registered) {
      throw new TypeError(
        `A value is a ${name} of ${source || 'a newer version of Seamline'}, which cannot be loaded here. Install it, and build every service from the same sources.`,
      );
    }
    if (this.sources.isEntry) return (data) => data;
    throw new TypeError(
      `"${name.replace(/^\w+:/, '')}" is not registered with superjson here. Register it in a module that both segments load, or in the one named by "codecs" in seamline.json.`,
    );
  }

  /** Where the receiver finds `type`, if the app has registered it or a package exports it. */
  pathOf(type: Class): ExportPath | undefined {
    for (const { classes } of this.#registries()) {
      for (const [name, each] of classes) if (each === type) return [registered, name];
    }
    return this.#exported?.pathOf(type);
  }

  classAt(path: ExportPath): Class | undefined {
    if (path[0] !== registered) return this.#exported?.classAt(path);
    return this.#registries()
      .find(({ classes }) => classes.has(path[1]!))
      ?.classes.get(path[1]!);
  }

  #registries(): Registry[] {
    return this.sources.registries?.() ?? [];
  }

  #withoutPackage(): CustomCodec[] {
    const { packages, isEntry = false } = this.sources;
    return (this.#standalone ??= [
      ...webValues(isEntry),
      ...databaseResults(packages),
      ...globalTemporal(packages),
    ]);
  }

  #of(library: Library, specifier: string): CustomCodec[] {
    const { packages } = this.sources;
    return (packages?.load(specifier) ?? []).flatMap((exports) => {
      if (!this.#made?.has(exports))
        (this.#made ??= new WeakMap()).set(exports, library.transformers(exports, packages!));
      return this.#made.get(exports)!;
    });
  }
}

/** For a context with no app behind it. */
export const basicTransformers: Transformers = new Transformers();
