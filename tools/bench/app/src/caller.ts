import { add, echo, size } from './callee.js';
import { callsPerSecond } from './work.js';

export async function drive(work: string, inFlight: number, lines: number): Promise<number> {
  return callsPerSecond({ add, echo, size }, { work, inFlight, lines });
}

/** With the call to it, ten calls. */
export async function chain(): Promise<number> {
  let sum = 0;
  for (let count = 0; count < 9; count++) sum = await add(sum, 1);
  return sum;
}
