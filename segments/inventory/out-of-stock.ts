import { Conflict } from 'seamline';

/** Thrown in inventory, it passes through checkout and reaches the caller as a 409. */
export class OutOfStock extends Conflict {
  constructor(
    readonly sku: string,
    readonly available: number,
  ) {
    super(`Only ${available} of "${sku}" left.`);
  }
}
