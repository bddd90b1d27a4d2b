import type { Money } from '@shop/money';
import { BadRequest } from 'seamline';
import { askProvider } from './provider';

export interface Receipt {
  amount: Money;
  paidAt: Date;
}

/** Takes the money for an order. The order's id is the provider's key, so a retry takes it once. */
export async function charge(orderId: string, amount: Money, card: string): Promise<Receipt> {
  await checkCard(card);
  await askProvider('PUT', `/charges/${orderId}`, { cents: amount.cents, card });
  return { amount, paidAt: new Date() };
}

/** Gives back whatever was taken for an order, and stops a charge that is still on its way. */
export async function refund(orderId: string): Promise<void> {
  await askProvider('DELETE', `/charges/${orderId}`);
}

/** All that the shop has taken, in cents. */
export async function total(): Promise<number> {
  return (await askProvider<{ total: number }>('GET', '/charges')).total;
}

/** Refuses what cannot be a card number. */
export async function checkCard(card: string): Promise<void> {
  if (!/^\d{4,19}$/.test(card)) throw new BadRequest('A card number has 4 to 19 digits.');
}
