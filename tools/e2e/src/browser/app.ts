import type { Files } from '../fixtures';

/** Whatever must stay on the server has the word SECRET in it. */
export const files: Files = {
  'seamline.json': {
    assets: './public',
    browser: ['ui'],
    injected: ['user'],
    middleware: ['./src/sign-in'],
    trustKey: 'SECRET-key',
  },
  'tsconfig.json': {
    compilerOptions: { strict: true, paths: { '@shared': ['./src/shared/index.ts'] } },
  },
  'public/index.html': '<!doctype html><title>Bank</title>',
  'segments/bank.json': {
    './bank/accounts': {
      open: { access: 'public' },
      openV2: { as: 'open', version: '2.0.0', access: 'public' },
      withdraw: { access: 'public' },
      spread: { access: 'public' },
      session: { access: 'public' },
      audit: { access: 'protected' },
      wipe: {},
    },
  },
  'segments/vault.json': { './vault/take': { take: { access: 'protected' } } },
  'segments/ui.json': { './ui/teller': {} },
  'src/sign-in.ts': `export default { handle(request, next) { request.setArgument('*user', 'SECRET'.length); return next(); } };`,
  'src/shared/index.ts': `export * from './money'; export * from './database';`,
  'src/shared/money.ts': `
    export class Money {
      #cents: number;
      constructor(cents: number) { this.#cents = cents; }
      get cents() { return this.#cents; }
      plus(other: Money) { return new Money(this.#cents + other.#cents); }
    }
    export const format = (money: Money) => (money.cents / 100).toFixed(2);`,
  'src/shared/database.ts': `
    import { hostname } from 'node:os';
    console.debug('SECRET-effect');
    export const database = { url: 'SECRET-url', host: hostname() };
    let link: string | undefined;
    export function connect() { link = 'SECRET-link' + process.pid; }
    export class Session { constructor(readonly id: number) {} save() { return database.url; } }
    export class Cursor { next() { return link; } }
    export class Page { constructor(readonly size: number) {} }`,
  'src/vault/take.ts': `
    import { Conflict } from 'seamline';
    import type { Money } from '@shared';
    export class Overdrawn extends Conflict {
      constructor(readonly missing: Money) { super('Overdrawn by ' + missing.cents); }
    }
    export async function take(amount: Money) { if ('SECRET-vault') throw new Overdrawn(amount); }`,
  'src/bank/accounts.ts': `
    import { database, Money, Session } from '@shared';
    import { take } from '../vault/take';
    export { Overdrawn } from '../vault/take';
    export { Money } from '@shared';
    export const apiKey = 'SECRET-constant';
    export const opened: string[] = [];
    export class Signer { sign() { return 'SECRET-class'; } }
    export class Account {
      #id = Math.random();
      #pin: string;
      since = new Date(0);
      constructor(readonly owner: string, pin: string, public balance: Money) { this.#pin = pin.trim(); }
      get id() { return this.#id; }
      describe() { return this.owner + ' ' + this.#id + ' ' + this.#pin; }
    }
    export class Savings extends Account {}
    export async function open(owner: string, first: Money) {
      opened.push(database.url, new Signer().sign());
      const account: Account = new Savings(owner, 'SECRET-pin', first.plus(new Money(1)));
      return { account, id: account.id };
    }
    export async function openV2() { return 'second'; }
    export async function withdraw(amount: Money) { await take(amount); }
    export async function spread(user: number, { a, ...others }: Record<string, number>, b = 2, ...rest: bigint[]) {
      return [user, a, others, b, rest.join()];
    }
    export async function session() { return new Session(7); }
    export async function audit() { return 'SECRET-audit'; }
    export async function wipe() { return 'SECRET-wipe'; }
    export async function unlisted() { return 'SECRET-unlisted'; }`,
  'src/ui/teller.ts': `
    import * as shared from '@shared';
    import { open } from '../bank/accounts';
    import { shout } from './shout';
    export async function greet(name: string) {
      const { account } = await open(name, new shared.Money(99));
      return shout(name + ' has ' + shared.format(account.balance) + ' in ' + typeof document);
    }`,
  'src/ui/shout.ts': `export const shout = (text: string) => text.toUpperCase();`,
};

/** A page's script, which leaves what it has seen in `globalThis.seen`. */
export const script = (from: { accounts: string; teller: string; seamline: string }) => `
  import { Account, Money, open, openV2, Overdrawn, session, spread, withdraw } from '${from.accounts}';
  import { greet } from '${from.teller}';
  import { BadRequest, Conflict } from '${from.seamline}';
  async function look() {
    const { account, id } = await open('Ada', new Money(5));
    const error = await withdraw(new Money(3)).catch((error) => error);
    return {
      classes: [account instanceof Account, account.constructor.name, account.balance instanceof Money],
      state: [account.balance.plus(new Money(1)).cents, account.since.getTime(), account.id === id],
      hidden: account.describe().replace(id, 'id'),
      error: [error instanceof Overdrawn, error instanceof Conflict, error.name, error.message, error.missing.cents],
      refused: await open(1).catch((error) => error instanceof BadRequest),
      version: await openV2(),
      spread: await spread(0, { a: 1, z: 9 }, undefined, 3n, 4n),
      unsent: await session().then((each) => [each, each.constructor === Object]),
      greeting: await greet('Bo'),
    };
  }
  globalThis.seen = look();`;

export const seen = {
  classes: [true, 'Savings', true],
  state: [7, 0, true],
  hidden: 'Ada id undefined',
  error: [true, true, 'Overdrawn', 'Overdrawn by 3', 3],
  refused: true,
  version: 'second',
  spread: [6, 1, { z: 9 }, 2, '3,4'],
  unsent: [{ id: 7 }, true],
  greeting: 'BO HAS 1.00 IN OBJECT',
};
