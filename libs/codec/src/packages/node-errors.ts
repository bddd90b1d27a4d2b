type Coded = Error & { code?: unknown };

function toString(this: Coded): string {
  return `${this.name} [${String(this.code)}]: ${this.message}`;
}

/** Whether `String(error)` has its code in brackets, as most of Node's own errors do. */
export function showsCode(error: Coded): boolean {
  if (typeof error.code !== 'string' || error.toString === Error.prototype.toString) return false;
  try {
    return error.toString() === toString.call(error);
  } catch {
    return false;
  }
}

const prototypes = new WeakMap<object, object>();

/** Puts the method on a prototype in between, as Node does, so the error has no new property. */
export function showCode(error: object): void {
  const base = Object.getPrototypeOf(error) as object;
  if (!prototypes.has(base)) {
    const method = { value: toString, writable: true, configurable: true };
    prototypes.set(base, Object.create(base, { toString: method }) as object);
  }
  Reflect.setPrototypeOf(error, prototypes.get(base)!);
}
