/**
 * The id of a request that is too large or too deep to parse, as JSON. It is found only where it
 * comes first, as our clients write it, since further on it could belong to an argument.
 */
export function leadingId(text: string): string {
  const lead = /^\s*\{\s*(?:"jsonrpc"\s*:\s*"2\.0"\s*,\s*)?"id"\s*:\s*(0|[1-9]\d*|"[\w .:-]*")\s*,/;
  return lead.exec(text.slice(0, 200))?.[1] ?? 'null';
}

/** Writes the ids of the requests in `text` as JSON, in order, with all the digits that they had. */
export function idWriter(text: string): (id: unknown) => string {
  let written: Map<number, string[]> | undefined;
  return (id) => {
    if (typeof id !== 'number' || Math.abs(id) <= Number.MAX_SAFE_INTEGER) {
      return JSON.stringify(id ?? null);
    }
    // Some clients pick random 64-bit ids, which `JSON.parse` rounds.
    if (!written) {
      written = new Map();
      const ids = text.matchAll(/"id"\s*:\s*(-?[1-9]\d*(?:\.\d+)?(?:[eE][+-]?\d+)?)/g);
      for (const [, digits] of [...ids].reverse()) {
        const same = written.get(Number(digits));
        if (same) same.push(digits!);
        else written.set(Number(digits), [digits!]);
      }
    }
    return written.get(id)?.pop() ?? JSON.stringify(id);
  };
}
