import { Disconnected, Timeout, Unreachable } from 'seamline';
import { explore, simulate } from 'seamline/testing';
import { expect, test } from 'vitest';
import { placeOrder } from '../../segments/checkout/place-order';
import { stockOf } from '../../segments/inventory/stock';
import { total } from '../../segments/payments/charge';

const app = new URL('.', import.meta.url);
const cart = { lines: [{ sku: 'shears', quantity: 2 }], card: '4242' };

test('with payments cut off, an order fails and keeps no stock', async () => {
  await using sim = await simulate({ app });
  sim.network.partition('checkout', 'payments');

  await expect(placeOrder(cart)).rejects.toThrow(Unreachable);

  expect(await stockOf('shears')).toBe(5);
  expect(await total()).toBe(0);
});

test('a lost reply does not charge the card twice', async () => {
  await using sim = await simulate({ app });
  sim.network.dropReplies('checkout', 'payments', { times: 1 });

  await placeOrder(cart);

  expect(await total()).toBe(6800);
});

test('a charge whose receipt never comes back from the provider is refunded', async () => {
  await using sim = await simulate({ app });
  sim.network.dropReplies('payments', 'https://cards.test', { times: 1 });

  await expect(placeOrder(cart)).rejects.toThrow(Timeout);

  expect(await total()).toBe(0);
});

test('a charge that arrives after the order has failed takes nothing', async () => {
  await using sim = await simulate({ app });
  sim.network.hold('checkout', 'payments/charge');
  await expect(placeOrder(cart)).rejects.toThrow(Timeout);

  sim.network.release('checkout', 'payments/charge');
  await sim.clock.advance(1000);

  expect(await total()).toBe(0);
});

test('the money survives a crash of payments', async () => {
  await using sim = await simulate({ app });
  await placeOrder(cart);

  await sim.crash('payments');
  await expect(total()).rejects.toThrow(Unreachable);
  await sim.restart('payments');

  expect(await total()).toBe(6800);
});

test('whatever two faults happen, the customer pays for what they get', async () => {
  const { exhausted } = await explore({ app, maxFaults: 2, runs: 5000 }, async (sim) => {
    const outcome = await placeOrder(cart).catch((error: Error) => error);
    sim.network.heal();
    await sim.clock.advance(60_000);

    // If checkout itself has crashed, nobody knows how far the order got.
    const crashed = outcome instanceof Disconnected && outcome.message.includes('from test');
    const fair = crashed ? [0, 6800] : [outcome instanceof Error ? 0 : 6800];
    expect(fair).toContain(await total());
  });

  expect(exhausted).toBe(true);
});
