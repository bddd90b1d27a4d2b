/**
 * Arguments as JSON data in the serialized form. An instance goes as its public fields and getters,
 * from which the gateway builds the class that the parameter's type names.
 */
export function writeSerialized(root: unknown, rootName: string): unknown {
  const open = new Set<object>();
  const tagged = (name: string, rest: object): object => ({ serialized: true, name, ...rest });

  function write(value: unknown, path: string, isComputed: boolean): unknown {
    const refuse = (what: string): never => {
      throw new TypeError(`${path} cannot be sent: it ${what}.`);
    };
    if (typeof value === 'bigint') return tagged('BigInt', { value: String(value) });
    if (typeof value === 'function' || typeof value === 'symbol') refuse(`is a ${typeof value}`);
    // JSON would turn these into null without a word.
    if (typeof value === 'number' && !Number.isFinite(value)) refuse(`is ${value}`);
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Promise) refuse('is a promise');
    if (open.has(value)) refuse('holds itself');
    open.add(value);
    try {
      const list = (items: Iterable<unknown>): unknown[] =>
        [...items].map((item, at) => write(item, `${path}[${at}]`, isComputed));
      return builtIn(value, list) ?? state(value, path, isComputed);
    } finally {
      open.delete(value);
    }
  }

  function builtIn(value: object, list: (items: Iterable<unknown>) => unknown[]): unknown {
    if (Array.isArray(value)) return list(value);
    if (value instanceof Date) return tagged('Date', { value: value.toJSON() ?? 'Invalid Date' });
    if (value instanceof URL) return tagged('Url', { value: value.href });
    if (value instanceof RegExp)
      return tagged('RegExp', { source: value.source, flags: value.flags });
    if (value instanceof Set) return tagged('Set', { values: list(value) });
    if (value instanceof Map) {
      return tagged('Map', { entries: { keys: list(value.keys()), values: list(value.values()) } });
    }
    if (value instanceof Error)
      return tagged('Error', { type: value.name, message: value.message });
    if (value instanceof ArrayBuffer) {
      return tagged('TypedArray', { type: 'ArrayBuffer', bytes: [...new Uint8Array(value)] });
    }
    if (!ArrayBuffer.isView(value)) return undefined;
    const { Buffer } = globalThis as Partial<typeof globalThis>;
    if (Buffer?.isBuffer(value)) return tagged('Buffer', { base64: value.toString('base64') });
    const bytes = [...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
    return tagged('TypedArray', { type: Reflect.get(value, Symbol.toStringTag), bytes });
  }

  function state(value: object, path: string, isComputed: boolean): object {
    let link = Object.getPrototypeOf(value) as object | null;
    const isInstance = link !== null && Object.getPrototypeOf(link) !== null;
    const entries = Object.entries(value)
      .filter(([, field]) => !isInstance || typeof field !== 'function')
      .map(([key, field]) => [key, write(field, `${path}.${key}`, isComputed)]);
    for (; link && Object.getPrototypeOf(link); link = Object.getPrototypeOf(link) as object) {
      for (const [key, { get }] of Object.entries(Object.getOwnPropertyDescriptors(link))) {
        if (!get || entries.some(([taken]) => taken === key)) continue;
        try {
          const shown: unknown = Reflect.get(value, key);
          // A getter such as `negated` gives a new instance each time, without end.
          const isNew = shown instanceof value.constructor && shown !== Reflect.get(value, key);
          if (!(isNew && isComputed)) {
            entries.push([key, write(shown, `${path}.${key}`, isComputed || isNew)]);
          }
        } catch {
          // It has nothing to show in this state. If the server needs it, it says what is missing.
        }
      }
    }
    return Object.fromEntries(entries);
  }

  return write(root, rootName, false);
}
