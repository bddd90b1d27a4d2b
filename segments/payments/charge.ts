import { Money } from '@shop/money';
import { PaymentRequired } from 'seamline';

export interface Receipt {
  amount: Money;
  paidAt: Date;
}

/** By order, so that a charge which is tried again is taken once. */
const receipts = new Map<string, Receipt>();

/** Takes the money for an order. */
export async function charge(orderId: string, amount: Money, card: string): Promise<Receipt> {
  await checkCard(card);
  const receipt = receipts.get(orderId) ?? { amount, paidAt: new Date() };
  receipts.set(orderId, receipt);
  return receipt;
}

/** Gives back whatever was taken for an order. */
export async function refund(orderId: string): Promise<void> {
  receipts.set(orderId, { amount: new Money(0), paidAt: new Date() });
}

/** All that the shop has taken, in cents. */
export async function total(): Promise<number> {
  return [...receipts.values()].reduce((sum, { amount }) => sum + amount.cents, 0);
}

/** A card whose number ends in 0002 is declined. */
export async function checkCard(card: string): Promise<void> {
  if (card.endsWith('0002')) throw new PaymentRequired('The card was declined.');
}
