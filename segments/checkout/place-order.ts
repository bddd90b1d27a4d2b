import { Money } from '@shop/money';
import { BadRequest, TransportError } from 'seamline';
import { getProduct } from '../catalog/products';
import { release, reserve, type Line } from '../inventory/stock';
import { charge, refund } from '../payments/charge';
import { undo } from './undo';

export interface Cart {
  lines: Line[];
  card: string;
}

export interface Order {
  id: string;
  lines: Line[];
  total: Money;
  paidAt: Date;
}

/**
 * Prices a cart, sets its products aside and charges the card.
 *
 * @example { "cart": { "lines": [{ "sku": "thread", "quantity": 2 }], "card": "4242" } }
 */
export async function placeOrder(cart: Cart): Promise<Order> {
  const { lines, card } = cart;
  const total = await priceOf(lines);
  const id = crypto.randomUUID();
  try {
    await reserve(id, lines);
    const { paidAt } = await pay(id, total, card);
    return { id, lines, total, paidAt };
  } catch (error) {
    await undo(() => release(id));
    throw error;
  }
}

async function priceOf(lines: Line[]): Promise<Money> {
  if (
    lines.length === 0 ||
    lines.some(({ quantity }) => !Number.isInteger(quantity) || quantity < 1)
  ) {
    throw new BadRequest('A cart needs at least one line, each with a quantity of 1 or more.');
  }
  const prices = await Promise.all(
    lines.map(async ({ sku, quantity }) => (await getProduct(sku)).price.times(quantity)),
  );
  return prices.reduce((sum, price) => sum.plus(price), new Money(0));
}

async function pay(id: string, total: Money, card: string): ReturnType<typeof charge> {
  try {
    return await charge(id, total, card);
  } catch (error) {
    // It may be only the reply that was lost.
    if (error instanceof TransportError && error.mayHaveRun) await undo(() => refund(id));
    throw error;
  }
}
