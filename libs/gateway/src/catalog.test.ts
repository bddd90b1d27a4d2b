import { expect, test } from 'vitest';
import { Catalog } from './catalog';

const accesses = { 'shop/order': 'public', 'shop/refund': 'protected', 'shop/audit': 'private' };
const procedures = Object.entries(accesses).map(([fqn, access]) => ({
  fqn,
  access,
  version: '0.0.0',
}));

test.each([
  ['order', true, ' Did you mean "shop/order"?'],
  ['shop/ordr', true, ' Did you mean "shop/order"?'],
  ['refund', true, ''],
  ['audit', true, ''],
  ['order', false, ''],
])('an unknown %s gets only a public name as a hint, if hints are %s', (fqn, suggests, hint) => {
  const find = () => new Catalog({ procedures }, suggests).find(fqn, undefined, () => false);
  expect(find).toThrow(
    expect.objectContaining({ message: `There is no procedure "${fqn}".${hint}` }),
  );
});
