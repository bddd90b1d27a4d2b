// The calls that every side makes, and the checks of their answers.

export class Money {
  #cents;

  constructor(cents) {
    this.#cents = cents;
  }

  get cents() {
    return this.#cents;
  }
}

function orderOf(lines) {
  const line = (_, index) => ({
    sku: `sku-${index}`,
    name: 'Linen thread',
    quantity: index + 1,
    cents: 450,
  });
  return {
    id: 'order-1',
    customer: 'ada@example.test',
    lines: Array.from({ length: lines }, line),
  };
}

/** Each gives one call, and a test of its answer. */
const works = {
  numbers: ({ add }) => [(n) => add(n, 1), (sum, n) => sum === n + 1],
  plain({ echo }, lines) {
    const order = orderOf(lines);
    return [() => echo(order), (back) => back.lines[lines - 1].quantity === lines];
  },
  rich({ echo }, lines) {
    const order = { ...orderOf(lines), at: new Date(5), total: new Money(900) };
    return [() => echo(order), (back) => back.at.getTime() === 5 && back.total.cents === 900];
  },
  bytes({ size }) {
    const bytes = globalThis.Buffer.alloc(16 * 2 ** 20, 1);
    return [() => size(bytes), (length) => length === bytes.length];
  },
};

export async function callsPerSecond(callee, { work, inFlight, lines }) {
  const [call, isRight] = works[work](callee, lines);
  const start = Date.now();
  let count = 0;
  let isOver = false;
  const stop = setTimeout(() => (isOver = true), 1000);
  async function lane() {
    while (!isOver) {
      const n = count++;
      if (!isRight(await call(n), n)) throw new Error(`A wrong answer came for ${work}.`);
    }
  }
  await Promise.all(Array.from({ length: inFlight }, lane)).finally(() => clearTimeout(stop));
  return (count / (Date.now() - start)) * 1000;
}
