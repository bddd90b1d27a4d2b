import { BadRequest } from '@seamline/core';
import type { Catalog } from '../catalog';
import { quote } from '../refusals';

const indexes = new WeakMap<Catalog, Map<string, string[]>>();

export function bareName(fqn: string): string {
  return fqn.slice(fqn.lastIndexOf('/') + 1);
}

/** The FQNs that `method` can stand for: itself, or those that end in it. */
export function candidatesFor(method: string, catalog: Catalog): readonly string[] {
  if (catalog.versions.has(method)) return [method];
  let index = indexes.get(catalog);
  if (!index) {
    indexes.set(catalog, (index = new Map()));
    for (const fqn of [...catalog.versions.keys()].sort()) {
      index.set(bareName(fqn), [...(index.get(bareName(fqn)) ?? []), fqn]);
    }
  }
  return index.get(method) ?? [];
}

/** An unknown name is given back as it is, for the catalog to refuse. */
export function fqnFor(method: string, catalog: Catalog): string {
  const candidates = candidatesFor(method, catalog);
  if (candidates.length <= 1) return candidates[0] ?? method;
  throw new BadRequest(`${quote(method)} is ambiguous. Call one of ${candidates.join(', ')}.`);
}
