import type { Files } from '../fixtures';

const open = { access: 'public' };

/** `orders` calls `billing`, which calls `ledger`. `notes` calls nobody. */
export const app: Files = {
  'seamline.json': `{
    // Comments and variables, as people write them.
    "trustKey": "\${TRUST_KEY}",
    "timeout": "\${CALL_TIMEOUT}",
    "drainDelay": "\${DRAIN_DELAY:-0}",
    "replicas": { "ledger": 2 },
    "resources": ["./src/pool"],
    "tearDown": { "billing": "./src/billing/goodbye" },
    "mocks": "./mocks",
  }`,
  '.env': 'TRUST_KEY=key-from-dot-env\nCALL_TIMEOUT=1234\nGREETING=greeting-from-dot-env',
  'mocks.ts': `export default ['text-of-the-mocks'].slice(1);`,
  'node_modules/rates/package.json': { name: 'rates', version: '1.2.3', main: 'lib/main.js' },
  'node_modules/rates/lib/main.js': 'exports.rate = 2;',

  'segments/orders.json': {
    './orders/place': { place: open, refusal: open, fail: open, slow: open, greeting: open },
  },
  'src/orders/place.ts': `import { charge, crash, waitFor } from '../billing/charge';
export async function place(amount: number) {
  const receipt = await charge(amount);
  return \`body-of-orders \${receipt.constructor.name} \${receipt.describe()}\`;
}
export async function refusal() {
  const error = await charge(-1).catch((thrown) => thrown);
  return \`\${error.constructor.name} \${error.explain()}\`;
}
export async function fail() {
  await crash();
}
export async function slow(file: string) {
  return waitFor(file);
}
export async function greeting() {
  return \`\${process.env.GREETING} \${process.env.NODE_ENV}\`;
}`,

  'segments/billing.json': {
    './billing/charge': {
      charge: { access: 'protected' },
      crash: { access: 'protected' },
      waitFor: { access: 'protected' },
    },
  },
  'src/billing/charge.ts': `import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { rate } from 'rates';
import { book } from '../ledger/book';
import { pool } from '../pool';

class Receipt {
  #total: number;
  constructor(total: number) { this.#total = total; }
  describe() { return \`for \${this.#total}\`; }
}
export async function charge(amount: number) {
  console.log('body-of-billing %d', amount, pool.name);
  await book(amount);
  return new Receipt(amount * rate);
}
export async function crash(): Promise<void> {
  throw new RangeError('the card reader is on fire');
}
export async function waitFor(file: string) {
  console.log('waiting');
  while (!existsSync(file)) await setTimeout(10);
  await book(1);
  return 'waited';
}`,
  'src/billing/goodbye.ts': `console.log('billing says goodbye');`,
  'src/pool.ts': `export const pool = { name: 'text-of-the-pool' };`,

  'segments/ledger.json': { './ledger/book': { book: { access: 'protected' } } },
  'src/ledger/book.ts': `import { BadRequest } from 'seamline';
class Negative extends BadRequest {
  explain() { return 'method-of-ledger'; }
}
export async function book(amount: number) {
  if (amount < 0) throw new Negative('body-of-ledger');
}`,

  'segments/notes.json': { './notes/read': { read: open } },
  'src/notes/read.ts': `import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import legacy from './legacy.cjs';
class Draft { text() { return 'method-of-notes'; } }
export async function read() {
  return [
    readFileSync(new URL('./welcome.txt', import.meta.url), 'utf8'),
    readFileSync(join(import.meta.dirname, '..', '..', 'data', 'terms.txt'), 'utf8'),
    legacy.word,
    new Draft().text(),
  ].join(' ');
}`,
  'src/notes/welcome.txt': 'welcome',
  'src/notes/unread.txt': 'text-that-nobody-reads',
  'src/notes/legacy.cjs': `module.exports = { word: require('./word.json').word };`,
  'src/notes/word.json': { word: 'legacy' },
  'data/terms.txt': 'terms',
};
