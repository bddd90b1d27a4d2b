import { ancestryOf, builtIns, claimFunction, tagOf, type Class } from '@seamline/codec';
import { isStream, wrapSteps } from '@seamline/runtime';
import { Counterexample } from '@seamline/simulator';
import { types } from 'node:util';
import { followJest } from '../running-test';
import { copyValue, pairBuiltIns, type Crossing } from './copy-value';
import type { Realm } from './realm';
import { SharedEnvironment } from './shared-environment';
import { hidesState, TwinClasses } from './twin-classes';

type Callable = (...args: unknown[]) => unknown;

const ourClasses = new Set<unknown>([...builtIns.values(), Counterexample]);
const isClass = (value: object): boolean =>
  /^class\b/.test(Function.prototype.toString.call(value)) ||
  Object.keys((value as Class).prototype ?? {}).length > 0 ||
  Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;

/** The classes of `instance`, the most derived first. */
function classesOf(instance: object): Class[] {
  const found = new Set<unknown>([instance.constructor]);
  for (let at = Object.getPrototypeOf(instance); at; at = Object.getPrototypeOf(at)) {
    found.add(at.constructor);
  }
  return [...found].filter((each): each is Class => typeof each === 'function');
}

/**
 * Whether the own properties of `instance`, and what a built-in base holds, are all of its state.
 */
function isCopyable(instance: object, type: Class | undefined): type is Class {
  if (type?.prototype !== Object.getPrototypeOf(instance) || hidesState(type)) return false;
  const { tags, slotted } = ancestryOf(type!.prototype);
  const hasSymbols = Object.getOwnPropertySymbols(instance).length > 0;
  return !slotted && !hasSymbols && !tags.some(({ branded }) => branded);
}

/**
 * Lets a test in another realm use Seamline. The codec and Jest's matchers both tell values apart
 * by their prototypes, so arguments, results and errors are copied into the classes of the
 * receiver.
 */
class Bridge {
  readonly #twins: TwinClasses;
  readonly #environment: SharedEnvironment;
  readonly #toTest: Crossing;
  readonly #toMain: Crossing;
  /** What a stand-in stands for, so that a value which crosses back is itself again. */
  readonly #originals = new WeakMap<object, unknown>();
  /** The prototypes of the segments' classes whose instances have been copied to the test. */
  readonly #mainPrototypes = new WeakSet<object>();

  constructor(private readonly realm: Realm) {
    const { global } = realm;
    this.#twins = new TwinClasses(realm.modules);
    this.#environment = new SharedEnvironment(() => global.process.env);
    this.#toTest = {
      builtIns: pairBuiltIns(globalThis, global),
      prototypeFor: (instance) => this.#prototypeInTest(instance),
      wrap: (value) => this.#wrapForTest(value),
    };
    this.#toMain = {
      builtIns: pairBuiltIns(global, globalThis),
      prototypeFor: (instance) => this.#prototypeInMain(instance),
      wrap: (value) => this.#wrapForMain(value),
    };
  }

  /** An exported function. While the app that it opens runs, that app has the test's variables. */
  opener(name: string, open: Callable): Callable {
    return this.#forTest((...args) => {
      followJest(this.realm.global);
      this.#twins.refresh();
      if (name.startsWith('connect')) return open(...args);
      const release = this.#environment.hold();
      const hold = (opened: unknown): unknown => releaseOnClose(opened as object, release);
      const result = open(...args);
      if (!types.isPromise(result)) return hold(result);
      return result.then(hold, (error: unknown) => {
        release();
        throw error;
      });
    });
  }

  #out = (value: unknown): unknown => copyValue(value, this.#toTest);
  /** As `#out`, and the items of a stream are copied as they are read. */
  #result = (value: unknown): unknown =>
    !types.isProxy(value) && !types.isPromise(value) && isStream(value)
      ? wrapSteps(value, (next) => this.#promiseForTest(next()) as ReturnType<typeof next>)
      : this.#out(value);
  #in = (value: unknown): unknown => copyValue(value, this.#toMain);

  #prototypeInTest(instance: object): object | undefined {
    if (this.#originals.has(instance)) return undefined;
    if (instance instanceof Response) {
      const json = this.#forTest(() => Response.prototype.json.call(instance));
      Reflect.defineProperty(instance, 'json', { value: json, configurable: true });
      return undefined;
    }
    const classes = classesOf(instance);
    const [type] = classes;
    if (ourClasses.has(type) && types.isNativeError(instance)) return type!.prototype;
    const [twin] = classes.map((each) =>
      ourClasses.has(each) ? undefined : this.#twins.inTest(each),
    );
    if (!isCopyable(instance, type)) return undefined;
    // A package's error may keep closures over the original.
    if (!tagOf(type.prototype) && (!twin || types.isNativeError(instance))) return undefined;
    this.#mainPrototypes.add(type.prototype);
    return (twin ?? type).prototype;
  }

  #prototypeInMain(instance: object): object | undefined {
    const prototype = Object.getPrototypeOf(instance) as object;
    const classes = classesOf(instance);
    const [type] = classes;
    // Under fake timers a date is of a subclass, which names the built-in class as its constructor.
    if (types.isDate(instance) && Object.hasOwn(instance, 'constructor')) return Date.prototype;
    const isOurs = ourClasses.has(type) && types.isNativeError(instance);
    if (isOurs || this.#mainPrototypes.has(prototype)) return prototype;
    if (!isCopyable(instance, type)) return undefined;
    const bases = classes.map((each) =>
      ourClasses.has(each) ? each : this.#toMain.builtIns.get(each.prototype)?.constructor,
    );
    const base = bases.find(Boolean) as Class;
    return type === base ? undefined : this.#twins.inMain(type, base)?.prototype;
  }

  #wrapForTest(value: object): unknown {
    if (this.#originals.has(value)) return this.#originals.get(value);
    if (types.isPromise(value)) return this.#promiseForTest(value);
    if (typeof value !== 'function') {
      return new Proxy({}, { get: (_, key) => this.#out(Reflect.get(value, key)) });
    }
    if (isClass(value)) return this.#twins.inTest(value as Class) ?? value;
    // The test gets a copy of the instance that holds it, and may send that copy back.
    claimFunction(undefined, value);
    return Object.assign(this.#forTest(value as Callable), this.#out({ ...value }));
  }

  #forTest(call: Callable): Callable {
    const wrapper = (...args: unknown[]): unknown => {
      this.#environment.update();
      try {
        return this.#result(call(...(this.#in(args) as unknown[])));
      } catch (error) {
        throw this.#out(error);
      }
    };
    this.#originals.set(wrapper, call);
    return wrapper;
  }

  /**
   * The virtual clock runs only while a call is awaited, so this awaits only once the test does.
   */
  #promiseForTest(promise: Promise<unknown>): Promise<unknown> {
    const { Promise } = this.realm.global;
    let copied: Promise<unknown> | undefined;
    const start = (): Promise<unknown> =>
      new Promise((resolve, reject) => {
        promise
          .then(this.#result, (error: unknown) => globalThis.Promise.reject(this.#thrown(error)))
          .then(resolve, reject);
      });
    const then: Promise<unknown>['then'] = (...args) => (copied ??= start()).then(...args);
    // `await` calls `then` only on a promise whose constructor is not the realm's own.
    const lazy = Object.defineProperties(new Promise(() => {}), {
      then: { value: then },
      constructor: { value: undefined },
    });
    // The call of a generator can also be iterated as it is.
    if (!isStream(promise)) return lazy;
    const items = this.#result({ [Symbol.asyncIterator]: () => promise }) as AsyncGenerator;
    return Object.assign(lazy, {
      [Symbol.asyncIterator]: () => lazy,
      [Symbol.asyncDispose]: () => items.return(undefined),
      next: () => items.next(),
      return: (value: unknown) => items.return(value),
      throw: (error: unknown) => items.throw(error),
    });
  }

  #thrown(error: unknown): unknown {
    const copy = this.#out(error);
    const cause = error instanceof Counterexample && (error.cause as object);
    if (cause && this.#originals.has(cause)) (copy as Error).cause = this.#originals.get(cause);
    return copy;
  }

  #wrapForMain(value: object): unknown {
    if (this.#originals.has(value)) return this.#originals.get(value);
    if (typeof value !== 'function') return value;
    if (isClass(value)) return this.#twins.known(value as Class) ?? value;
    const fail = (error: unknown): never => {
      if (!types.isNativeError(error)) throw error;
      const { name, message, stack } = error;
      const standIn = Object.assign(new Error(message), { name, stack });
      this.#originals.set(standIn, error);
      throw standIn;
    };
    const wrapper = (...args: unknown[]): unknown => {
      try {
        const result: unknown = value(...(this.#out(args) as unknown[]));
        return types.isPromise(result) ? result.then(this.#in, fail) : this.#in(result);
      } catch (error) {
        return fail(error);
      }
    };
    this.#originals.set(wrapper, value);
    // Saved runs know a scenario by its text.
    return Object.defineProperty(wrapper, 'toString', { value: () => String(value) });
  }
}

function releaseOnClose(opened: object, release: () => void): object {
  const { close } = opened as { close?(): Promise<void> };
  if (!close) release();
  else {
    const closeAndRelease = (): Promise<void> => close().finally(release);
    Object.assign(opened, { close: closeAndRelease, [Symbol.asyncDispose]: closeAndRelease });
  }
  return opened;
}

const bridges = new WeakMap<object, Bridge>();

/** The exports of an entry point, for a test that runs in `realm`. */
export function bridgeEntry(entry: Record<string, Callable>, realm: Realm): object {
  const bridge = bridges.get(realm.global) ?? new Bridge(realm);
  bridges.set(realm.global, bridge);
  return Object.fromEntries(
    Object.entries(entry).map(([name, value]) => [
      name,
      typeof value !== 'function' || isClass(value) ? value : bridge.opener(name, value),
    ]),
  );
}
