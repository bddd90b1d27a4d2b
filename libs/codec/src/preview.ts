import type { SuperJSONResult } from 'superjson';
import { superjson } from './encode';
import { richMark, Tag, type Extras, type Payload } from './payload';

type Fields = Record<string, unknown>;

/**
 * Deeper levels are elided. They are unreadable, and the deepest allowed values would overflow the
 * stack.
 */
const deepestShown = 100;

/**
 * A payload as people read it, such as `Money { #cents: 450 }`. It needs none of the app's classes.
 *
 * @param isList the payload is a list of arguments, shown without its brackets
 */
export function preview({ text }: Payload, isList: boolean = false): string {
  if (text === '') return 'undefined';
  const isRich = text[0] === richMark;
  const [tree, leaves] = (isRich ? JSON.parse(text.slice(1)) : [JSON.parse(text)]) as [
    unknown,
    SuperJSONResult?,
  ];
  const scalars = leaves ? superjson.deserialize<unknown[]>(leaves) : [];

  const list = (items: readonly unknown[]): string => items.map(show).join(', ');
  function record(fields: Fields): string {
    const entries = Object.entries(fields).map(
      ([key, value]) => `${/^#?[\w$]+$/.test(key) ? key : JSON.stringify(key)}: ${show(value)}`,
    );
    return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
  }

  function instance(
    id: string,
    fields: Fields,
    privates: Fields[],
    { hidden, content, slots = [], symbols = [], entries = [] }: Extras = {},
  ): string {
    const name = id.replace(/^.*#=?/, '');
    const state: Fields = { ...fields, ...Object.assign({}, ...privates) };
    for (const [[, key, description], value] of symbols) state[`[${description ?? key}]`] = value;
    for (const [table, , value] of entries) state[table.replace(/^.*#/, '')] = value;
    const isEmpty = Object.keys(state).length === 0;
    if (hidden && 'stack' in hidden) {
      return `${String(hidden['name'] ?? name)}(${show(hidden['message'] ?? slots[0] ?? '')})${isEmpty ? '' : ` ${record(state)}`}`;
    }
    if (typeof slots[0] === 'string') return `${name}(${show(slots[0])}) ${record(state)}`;
    return `${name} ${content === undefined ? record(state) : show(content)}`;
  }

  let depth = 0;
  function show(node: unknown): string {
    if (typeof node !== 'object' || node === null) return JSON.stringify(node);
    const shown = ++depth > deepestShown ? '…' : showCompound(node);
    depth--;
    return shown;
  }

  function showCompound(node: object): string {
    if (!Array.isArray(node)) return record(node as Fields);
    if (!isRich) return `[${list(node)}]`;
    const [tag, ...rest] = node;
    switch (tag) {
      case Tag.Array:
        return `[${list(rest)}]`;
      case Tag.Leaf:
        // A reading may hold a request's credentials.
        if (rest[2]) return JSON.stringify(scalars[rest[0]]);
        return rest.length > 1 ? show(rest[1]) : showScalar(scalars[rest[0]]);
      case Tag.Map: {
        const pairs = rest.flatMap((key, at) =>
          at % 2 ? [] : `${show(key)} => ${show(rest[at + 1])}`,
        );
        return `Map { ${pairs.join(', ')} }`;
      }
      case Tag.Set:
        return `Set { ${list(rest)} }`;
      case Tag.Bytes:
        return `${rest[0]} […]`;
      case Tag.Bare:
        return record(rest[0]);
      case Tag.Instance:
      case Tag.Extended:
        return instance(rest[0], rest[1], rest[2], rest[3]);
      case Tag.Custom:
      case Tag.DomException:
        return `${rest[0]}(${show(rest[1])})`;
      case Tag.Transformed:
        return `${rest[1].replace(/^\w+:/, '')}(${show(rest[2])})`;
      case Tag.Signal:
        return 'AbortSignal';
      case Tag.Borrowed:
        return '(a function)';
      case Tag.Shared:
        return '(seen before)';
      case Tag.Date:
        return rest[0] === null ? 'Invalid Date' : new Date(rest[0]).toISOString();
      default:
        return 'undefined';
    }
  }

  return isList ? show(tree).slice(1, -1) : show(tree);
}

function showScalar(value: unknown): string {
  if (typeof value === 'bigint') return `${value}n`;
  return Object.is(value, -0) ? '-0' : String(value);
}
