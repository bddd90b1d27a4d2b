/** Up to this many objects, searching a list beats keeping a set. */
const few = 32;

let seen: object[] = [];
let many: Set<object> | undefined;

/** Whether JSON alone carries `value` exactly: no special value, class, sharing or cycle. */
export function isPlain(value: unknown, depth: number): boolean {
  if (typeof value !== 'object') return isPlainPrimitive(value);
  // A getter inside `value` may itself encode something.
  const outerSeen = seen;
  const outerMany = many;
  seen = [];
  many = undefined;
  try {
    return isPlainObject(value, depth);
  } finally {
    seen = outerSeen;
    many = outerMany;
  }
}

function isPlainPrimitive(value: unknown): boolean {
  if (typeof value === 'number') return value === 0 ? 1 / value > 0 : Number.isFinite(value);
  return typeof value === 'string' || typeof value === 'boolean';
}

function isPlainObject(value: object | null, depth: number): boolean {
  if (value === null) return true;
  if (depth === 0 || !isFirstMeeting(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    const items = value as unknown[];
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (!(typeof item === 'object' ? isPlainObject(item, depth - 1) : isPlainPrimitive(item))) {
        return false;
      }
    }
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (!(typeof item === 'object' ? isPlainObject(item, depth - 1) : isPlainPrimitive(item))) {
      return false;
    }
  }
  return true;
}

function isFirstMeeting(value: object): boolean {
  if (many) return many.size < many.add(value).size;
  if (seen.includes(value)) return false;
  if (seen.push(value) > few) many = new Set(seen);
  return true;
}
