/** What the shop's card provider does, for as long as there is no real one. It keeps its own books. */
export function createCardProvider(): (request: Request) => Promise<Response> {
  /** In cents, by the key that the shop chose. A refunded charge stays, at 0, so it cannot come back. */
  const charges = new Map<string, number>();

  return async (request) => {
    const [, , key] = new URL(request.url).pathname.split('/');
    if (!key)
      return Response.json({ total: [...charges.values()].reduce((sum, each) => sum + each, 0) });
    if (request.method === 'DELETE') charges.set(key, 0);
    else if (!charges.has(key)) {
      const { cents, card } = (await request.json()) as { cents: number; card: string };
      if (card.endsWith('0002')) return Response.json({ error: 'declined' }, { status: 402 });
      charges.set(key, cents);
    }
    return Response.json({ cents: charges.get(key) });
  };
}
