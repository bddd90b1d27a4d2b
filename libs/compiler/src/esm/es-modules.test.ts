import { readApp } from '@seamline/config';
import { makeFolder } from '@seamline/fixtures';
import { expect, test } from 'vitest';
import { analyseApp } from '../link/analyse-app';
import { EsModules } from './es-modules';

async function warningsFor(names: string[]) {
  const folder = makeFolder({
    'segments/shop.json': { './shop': { place: { access: 'public' } } },
    'src/shop.ts': `
      export const orders = [], seen = new Set(), LIMIT = 3;
      export const count = () => orders.length, see = (id) => seen.add(id);
      export async function place(order) { orders.push(order); }`,
  });
  const { linked } = await analyseApp(readApp(folder));
  const modules = new EsModules(linked, {
    prelude: () => '',
    stub: () => '',
    pieceUrl: ({ id }, name) => `${id}?${name}`,
    wholeUrl: ({ id }) => id,
  });
  const warnings: string[] = [];
  modules.facade(linked.modules[0]!, names, ({ message }) => warnings.push(message));
  return warnings;
}

test('a test that imports what a procedure changes is told that it has a copy', async () => {
  expect(await warningsFor(['orders', 'count', 'place', 'LIMIT'])).toEqual([
    expect.stringContaining('A test imports "orders". That is state, which "place" in '),
    expect.stringContaining('A test imports "count", which needs "orders". That is state'),
  ]);
});

test('a test that imports a value with all that changes it gets no warning', async () => {
  expect(await warningsFor(['seen', 'see'])).toEqual([]);
});
