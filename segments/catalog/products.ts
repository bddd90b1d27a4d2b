import { Money } from '@shop/money';
import { NotFound } from 'seamline';
import { stockOf } from '../inventory/stock';

export interface Product {
  sku: string;
  name: string;
  price: Money;
}

const products: readonly Product[] = [
  { sku: 'thread', name: 'Linen thread', price: new Money(450) },
  { sku: 'needles', name: 'Set of needles', price: new Money(790) },
  { sku: 'shears', name: "Tailor's shears", price: new Money(3400) },
];

/** Everything that the shop sells. */
export async function listProducts(): Promise<readonly Product[]> {
  return products;
}

/** One product. */
export async function getProduct(sku: string): Promise<Product> {
  const product = products.find((each) => each.sku === sku);
  if (!product) throw new NotFound(`There is no product "${sku}".`);
  return product;
}

/** One product, and how many of it are left. */
export async function getProductWithStock(sku: string): Promise<Product & { stock: number }> {
  return { ...(await getProduct(sku)), stock: await stockOf(sku) };
}
