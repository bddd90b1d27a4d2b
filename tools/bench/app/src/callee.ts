export async function add(a: number, b: number): Promise<number> {
  return a + b;
}

export async function echo(order: unknown): Promise<unknown> {
  return order;
}

export async function size(bytes: Uint8Array): Promise<number> {
  return bytes.length;
}
