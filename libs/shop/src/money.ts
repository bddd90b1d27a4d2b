/** An amount of money. It is counted in cents, so sums are exact. */
export class Money {
  readonly #cents: number;
  readonly #currency: string;

  constructor(cents: number, currency: string = 'EUR') {
    if (!Number.isInteger(cents)) throw new RangeError(`${cents} is not a whole number of cents.`);
    this.#cents = cents;
    this.#currency = currency;
  }

  get cents(): number {
    return this.#cents;
  }

  get currency(): string {
    return this.#currency;
  }

  plus(other: Money): Money {
    if (other.#currency !== this.#currency) {
      throw new RangeError(`${other.#currency} cannot be added to ${this.#currency}.`);
    }
    return new Money(this.#cents + other.#cents, this.#currency);
  }

  times(count: number): Money {
    return new Money(this.#cents * count, this.#currency);
  }

  toString(): string {
    return `${(this.#cents / 100).toFixed(2)} ${this.#currency}`;
  }

  toJSON(): { cents: number; currency: string } {
    return { cents: this.#cents, currency: this.#currency };
  }
}
