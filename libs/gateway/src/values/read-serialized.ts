import { builtIns, fromBytes, type Classes } from '@seamline/codec';
import { messageOf, StatusError } from '@seamline/core';
import { quote } from '../refusals';
import { invalidArguments, stepTo } from '../validation/faults';
import { origins } from './origins';
import { classKey, isSettable, splitClassId } from './class-surface';

type Data = Record<string, unknown>;

export interface Reading {
  classes: Classes;
  /** The ids of the only classes that may be built. */
  accepts: readonly string[];
  /** The keys of the classes that a manifest lists, by id. */
  keys?: Readonly<Record<string, string>>;
  /** Takes in the keys that `Writing.more` has added. */
  more?(instance: object, node: Data, read: (value: unknown) => unknown): void;
}

/** Builds what either of Jitar's serialized forms describes. `data` is used up. */
export function readSerialized(data: unknown, path: string, reading: Reading): unknown {
  if (typeof data !== 'object' || data === null) return data;
  const node = data as Data;
  if (node['serialized'] !== true || typeof node['name'] !== 'string') {
    for (const key of Object.keys(node))
      node[key] = readSerialized(
        node[key],
        path + stepTo(Array.isArray(node) ? Number(key) : key),
        reading,
      );
    return node;
  }
  try {
    const read = (value: unknown): unknown => readSerialized(value, path, reading);
    if ('args' in node || 'key' in node) return readInstance(node, read, reading);
    const value = readBuiltIn(node, read);
    if (value instanceof Error) origins.set(value, undefined);
    return value;
  } catch (error) {
    if (error instanceof StatusError) throw error;
    throw invalidArguments([{ path, message: `cannot be read: ${messageOf(error)}` }]);
  }
}

function text(node: Data, key: string): string {
  const value = node[key];
  if (typeof value !== 'string') throw new TypeError(`"${key}" must be text.`);
  return value;
}

function list(node: unknown, key: string): unknown[] {
  const value = (node as Data | null | undefined)?.[key];
  if (!Array.isArray(value)) throw new TypeError(`"${key}" must be a list.`);
  return value;
}

function readBuiltIn(node: Data, read: (value: unknown) => unknown): unknown {
  switch (node['name']) {
    case 'Date': {
      const date = new Date(text(node, 'value'));
      if (!Number.isNaN(date.getTime()) || node['value'] === 'Invalid Date') return date;
      throw new TypeError('"value" must be an ISO date.');
    }
    case 'Url':
      return new URL(text(node, 'value'));
    case 'BigInt':
      // Parsing takes more than linear time, so the length is bounded.
      if (/^-?\d{1,10000}$/.test(text(node, 'value'))) return BigInt(text(node, 'value'));
      throw new TypeError('"value" must be a whole number of at most 10,000 digits.');
    case 'RegExp':
      return new RegExp(text(node, 'source'), text(node, 'flags'));
    case 'Set':
      return new Set(list(node, 'values').map(read));
    case 'Map': {
      const [keys, values] = [list(node['entries'], 'keys'), list(node['entries'], 'values')];
      if (keys.length !== values.length) throw new TypeError('There must be a value for each key.');
      return new Map(keys.map((key, index) => [read(key), read(values[index])]));
    }
    case 'Buffer':
      if (/^[\w+/-]*={0,2}$/.test(text(node, 'base64')))
        return Buffer.from(text(node, 'base64'), 'base64');
      throw new TypeError('"base64" is not Base64.');
    case 'TypedArray': {
      const bytes = list(node, 'bytes') as number[];
      if (bytes.some((byte) => (byte & 255) !== byte))
        throw new TypeError('"bytes" must be from 0 to 255.');
      return fromBytes(text(node, 'type'), Uint8Array.from(bytes));
    }
    case 'Error': {
      const type = builtIns.get(String(node['kind'] ?? node['type']));
      const isSimple = type?.prototype instanceof Error && type !== AggregateError;
      const options = node['cause'] === undefined ? undefined : { cause: read(node['cause']) };
      return new (isSimple ? (type as ErrorConstructor) : Error)(
        String(node['message'] ?? ''),
        options,
      );
    }
    default:
      throw new TypeError(`${quote(String(node['name']))} is not a serialized type.`);
  }
}

function readInstance(
  node: Data,
  read: (value: unknown) => unknown,
  { classes, accepts, keys, more }: Reading,
): object {
  const { key, name, source } = node;
  // `source` and `key` only choose among classes that are known already. Neither is ever loaded.
  const path = typeof source === 'string' ? source.replace(/^\.?\/|\.\w+$/g, '') : undefined;
  const named = accepts.filter((id) =>
    typeof key === 'string' ? classKey(id) === key : classKey(id).split('/').at(-1) === name,
  );
  const listed = key === undefined ? undefined : accepts.find((each) => keys?.[each] === key);
  const id =
    path === undefined
      ? (listed ?? named[0])
      : named.find((each) => splitClassId(each).path === path);
  const type = id === undefined ? undefined : classes.find(id);
  if (!type) throw new TypeError(`The procedure takes no class ${quote(String(key ?? name))}.`);

  const args: unknown[] = [];
  for (const [index, value] of Object.entries(node['args'] ?? {})) {
    if (!/^\d{1,2}$/.test(index)) throw new TypeError('"args" must be numbered from 0.');
    args[Number(index)] = read(value);
  }
  const instance = Reflect.construct(type, args) as object;
  // Jitar sends an error's stack as one of its fields.
  const isState = ([field]: [string, unknown]): boolean =>
    field !== 'stack' || !(instance instanceof Error);
  const fields = Object.entries(node['fields'] ?? {})
    .filter(isState)
    .map(([field, value]) => [field, read(value)] as const);
  origins.set(instance, { id: id!, args, fields: Object.fromEntries(fields) });
  for (const [field, value] of fields) {
    if (!isSettable(instance, field))
      throw new TypeError(`${type.name} has no field ${quote(field)} to set.`);
    Reflect.set(instance, field, value);
  }
  more?.(instance, node, read);
  return instance;
}
