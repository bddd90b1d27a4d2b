import { PaymentRequired } from 'seamline';
import { start } from 'seamline/node';
import { expect, test } from 'vitest';

const app = new URL('.', import.meta.url);
const cart = { lines: [{ sku: 'shears', quantity: 2 }], card: '4242' };

test('an order takes the stock and the money', async () => {
  await using shop = await start({ app });

  const order = await shop.call('checkout/placeOrder', cart);

  expect(String(order.total)).toBe('68.00 EUR');
  expect(await shop.call('catalog/getProduct@2.0.0', 'shears')).toMatchObject({ stock: 3 });
  expect(await shop.call('payments/total')).toBe(6800);
});

test('a declined card releases the reservation', async () => {
  await using shop = await start({ app });

  await expect(shop.call('checkout/placeOrder', { ...cart, card: '0002' })).rejects.toThrow(
    PaymentRequired,
  );

  expect(await shop.call('inventory/stockOf', 'shears')).toBe(5);
});

test("inventory's error passes through checkout as itself", async () => {
  await using shop = await start({ app });

  const order = shop.call('checkout/placeOrder', {
    ...cart,
    lines: [{ sku: 'shears', quantity: 6 }],
  });

  await expect(order).rejects.toMatchObject({ name: 'OutOfStock', status: 409, available: 5 });
});
