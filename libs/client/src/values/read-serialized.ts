import type { AnyClass, ConnectOptions } from '../types';

type Data = Record<string, unknown>;

/** An instance as the gateway shows it, with its values read. */
export interface Shown {
  /** The class's folder and name: `domain/Person`. */
  key: string;
  /** The constructor's arguments. */
  args: unknown[];
  /** The other writable fields. */
  fields: Data;
  /** All that it shows, by name: arguments, fields and getters. */
  state: Data;
}

/** Makes the client's value for an instance. */
export type Revive = (shown: Shown) => object;

/** Builds those of `classes` through their constructors. Any other instance becomes its state. */
export function reviverFor(classes: ConnectOptions['classes'] = []): Revive {
  const named = new Map<string, AnyClass>(
    Array.isArray(classes) ? classes.map((type) => [type.name, type]) : Object.entries(classes),
  );
  return ({ key, args, fields, state }) => {
    const type = named.get(key) ?? named.get(key.slice(key.lastIndexOf('/') + 1));
    if (!type) return state;
    const instance = Reflect.construct(type, args) as object;
    for (const [name, value] of Object.entries(fields)) {
      if (name !== '__proto__') Reflect.set(instance, name, value);
    }
    return instance;
  };
}

export const errorClasses: Readonly<Record<string, ErrorConstructor>> = {
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};

/** Builds the value that the gateway wrote in the serialized form. */
export function readSerialized(data: unknown, revive: Revive): unknown {
  const read = (value: unknown): unknown => readSerialized(value, revive);
  const readAll = (from: unknown): Data =>
    Object.fromEntries(Object.entries(from ?? {}).map(([key, value]) => [key, read(value)]));
  if (typeof data !== 'object' || data === null) return data;
  if (Array.isArray(data)) return data.map(read);
  const node = data as Data;
  if (node['serialized'] !== true) return readAll(node);

  const text = node['value'] as string;
  switch (node['name']) {
    case 'class': {
      const args: unknown[] = Object.assign([], readAll(node['args']));
      const fields = readAll(node['fields']);
      const names = (node['parameters'] ?? []) as string[];
      const given = names.flatMap((name, at) => (at in args ? [[name, args[at]]] : []));
      const state = { ...Object.fromEntries(given), ...fields, ...readAll(node['getters']) };
      return revive({ key: String(node['key']), args, fields, state });
    }
    case 'Undefined':
      return undefined;
    case 'Number':
      return Number(text);
    case 'Date':
      return new Date(text);
    case 'Url':
      return new URL(text);
    case 'BigInt':
      return BigInt(text);
    case 'RegExp':
      return new RegExp(node['source'] as string, node['flags'] as string);
    case 'Set':
      return new Set(read(node['values']) as unknown[]);
    case 'Map': {
      const { keys, values } = read(node['entries']) as { keys: unknown[]; values: unknown[] };
      return new Map(keys.map((key, at) => [key, values[at]]));
    }
    case 'Buffer': {
      const base64 = node['base64'] as string;
      const { Buffer } = globalThis as Partial<typeof globalThis>;
      return (
        Buffer?.from(base64, 'base64') ?? Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))
      );
    }
    case 'TypedArray':
      return viewOf(String(node['type']), Uint8Array.from(node['bytes'] as number[]).buffer);
    case 'Error': {
      const type = String(node['kind'] ?? node['type']);
      const options = 'cause' in node ? { cause: read(node['cause']) } : undefined;
      const Type = Object.hasOwn(errorClasses, type) ? errorClasses[type]! : Error;
      return new Type(String(node['message']), options);
    }
    default:
      return readAll(node);
  }
}

function viewOf(type: string, buffer: ArrayBuffer): unknown {
  if (type === 'ArrayBuffer') return buffer;
  const isView = /^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/.test(type);
  const View: unknown = isView && Reflect.get(globalThis, type);
  if (typeof View !== 'function') throw new TypeError(`This version of JavaScript has no ${type}.`);
  return Reflect.construct(View, [buffer]);
}
