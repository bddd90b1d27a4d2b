import { PaymentRequired, Timeout } from 'seamline';

const origin = process.env['CARD_PROVIDER_URL'] ?? 'https://cards.test';

/** One request to the card provider. */
export async function askProvider<Answer>(
  method: string,
  path: string,
  body?: object,
): Promise<Answer> {
  const response = await fetch(`${origin}${path}`, {
    method,
    headers: { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(5000),
  }).catch((cause: unknown) => {
    throw new Timeout(`The card provider at ${origin} did not answer.`, { cause });
  });
  if (response.status === 402) throw new PaymentRequired('The card was declined.');
  if (!response.ok) throw new Error(`The card provider answered ${response.status}.`);
  return (await response.json()) as Answer;
}
