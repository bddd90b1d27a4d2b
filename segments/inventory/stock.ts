import { OutOfStock } from './out-of-stock';

export interface Line {
  sku: string;
  quantity: number;
}

const stock = new Map([
  ['thread', 100],
  ['needles', 40],
  ['shears', 5],
]);

/** By order. A released order stays, empty, so that a reservation which arrives late takes nothing. */
const reservations = new Map<string, readonly Line[]>();

/** How many of a product are left. */
export async function stockOf(sku: string): Promise<number> {
  return stock.get(sku) ?? 0;
}

/** Sets an order's products aside: all of them, or none. */
export async function reserve(orderId: string, lines: readonly Line[]): Promise<void> {
  if (reservations.has(orderId)) return;
  const left = new Map<string, number>();
  for (const { sku, quantity } of lines) {
    const available = left.get(sku) ?? stock.get(sku) ?? 0;
    if (quantity > available) throw new OutOfStock(sku, available);
    left.set(sku, available - quantity);
  }
  for (const [sku, count] of left) stock.set(sku, count);
  reservations.set(orderId, lines);
}

/** Puts back what an order had set aside. */
export async function release(orderId: string): Promise<void> {
  for (const { sku, quantity } of reservations.get(orderId) ?? []) {
    stock.set(sku, (stock.get(sku) ?? 0) + quantity);
  }
  reservations.set(orderId, []);
}
