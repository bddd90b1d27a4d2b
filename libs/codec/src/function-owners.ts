/** Lets a subclass put its private fields on any object. */
class Target {
  constructor(target: object) {
    return target;
  }
}

/** A private field is as hidden as an entry in a `WeakMap`, and far quicker to add. */
class Owned extends Target {
  #owner: object | undefined;

  static set(field: object, owner: object | undefined): void {
    (#owner in field ? field : new Owned(field)).#owner = owner;
  }

  static get(field: object): object | undefined {
    return #owner in field ? field.#owner : undefined;
  }
}

// On the global object, because a bundler or test runner may load this file a second time.
const key = Symbol.for('seamline.owners');
const owners = ((globalThis as { [key]?: typeof Owned })[key] ??= Owned);

/** Records which instance is `this` in an arrow function or a bound method. */
export function claimFunction<T>(owner: object | undefined, field: T): T {
  if (typeof field === 'function') owners.set(field, owner);
  return field;
}

export const ownerOfFunction = (field: unknown): object | undefined =>
  typeof field === 'function' ? owners.get(field) : undefined;
