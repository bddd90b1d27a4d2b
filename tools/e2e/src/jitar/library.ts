import type { Files } from '../fixtures';
import { skeleton, type Ask } from './projects';

const trustKey = 'a key for the tests';

const open = { access: 'public' };
const guarded = { access: 'protected' };
const scripts = {
  setUp: ['./lifecycle/setUp'],
  tearDown: ['./lifecycle/tearDown.js'],
  healthChecks: ['./lifecycle/storeCheck'],
};
const repository = { assets: ['index.html', 'assets/**/*'], serveIndexOnNotFound: true };
const worker = (segment: string) => ({
  url: '${URL}',
  ...scripts,
  worker: {
    gateway: '${GATEWAY}',
    segments: [segment],
    trustKey: '${TRUST_KEY}',
    reportInterval: 100,
  },
});

/** A lending library, written as Jitar's users write. */
export const library: Files = {
  ...skeleton,
  '.env': `TRUST_KEY="${trustKey}"\n`,
  'dist/index.html': '<h1>Library</h1>',
  'dist/assets/css/site.css': 'h1 { color: teal }',
  'dist/notes.txt': 'not listed',
  'resources/shared.json': ['./store'],

  'segments/desk.json': {
    './desk/greet': { default: open, greetAgain: { ...open, as: 'greet', version: '2.0.0' } },
    './desk/lend': { default: open },
    './desk/shapes': { place: open, pair: open, nothing: open, empty: open, odd: open },
    './desk/errands': {
      whoAmI: open,
      refuse: open,
      breakDown: open,
      borrowMissing: open,
      catchMissing: open,
      sameClasses: open,
      peek: open,
      reshelve: open,
      kinds: open,
      storeState: open,
    },
    './shelf/Book': { default: {} },
    './shelf/errors': { BookMissing: {} },
    './shelf/stamp': { default: {} },
  },
  'segments/stock/shelf.reads.json': {
    './shelf': { findBook: guarded, secret: {}, echo: guarded },
    './shelf/count': { default: open },
    './shelf/where': { where: open },
    './shelf/Book': { default: {} },
    './shelf/errors': { BookMissing: {} },
    './shelf/stamp': { default: {} },
  },
  'segments/empty.json': {},

  'services/standalone.json': {
    url: '${URL}',
    ...scripts,
    middleware: ['./middleware/redirect', './middleware/reader'],
    standalone: { segments: ['desk', 'shelf.reads', 'empty'], ...repository },
  },
  'services/gateway.json': {
    url: '${URL}',
    middleware: ['./middleware/redirect'],
    gateway: { trustKey: '${TRUST_KEY}', monitorInterval: 100 },
  },
  'services/desk.json': worker('desk'),
  'services/shelf.json': worker('shelf.reads'),
  'services/repository.json': { url: '${URL}', repository },
  'services/proxy.json': {
    url: '${URL}',
    middleware: ['./middleware/reader'],
    proxy: { gateway: '${GATEWAY}', repository: '${REPOSITORY}' },
  },

  'src/store/index.ts': `
    import { journal } from './journal';
    export const store = { isOpen: false, journal };`,
  'src/store/journal.ts': `export const journal: string[] = [];`,
  'src/lifecycle/setUp.ts': `
    import { store } from '../store';
    store.isOpen = true;
    store.journal.push('opened');`,
  'src/lifecycle/tearDown.ts': `
    import { store } from '../store';
    console.log('Closed after ' + store.journal.join());`,
  'src/lifecycle/storeCheck.ts': `
    import { HealthCheck } from 'jitar';
    import { store } from '../store';
    class StoreCheck implements HealthCheck {
      get name() { return 'store'; }
      get timeout() { return undefined; }
      async isHealthy() { return store.isOpen; }
    }
    export default new StoreCheck();`,
  'src/middleware/redirect.ts': `
    import { Middleware, NextHandler, Request, Response, Unauthorized } from 'jitar';
    class Redirect implements Middleware {
      async handle(request: Request, next: NextHandler): Promise<Response> {
        if (request.hasHeader('x-banned')) throw new Unauthorized('You are banned');
        if (request.fqn === 'desk/greet' && request.getArgument('name') === 'nobody') {
          return new Response(200, 'Sign in first', new Map([['location', '/sign-in']]));
        }
        const response = await next();
        response.setHeader('X-Stamp', 'seen');
        return response;
      }
    }
    export default new Redirect();`,
  'src/middleware/reader.ts': `
    import { NextHandler, Request } from 'jitar';
    class Reader {
      async handle(request: Request, next: NextHandler) {
        request.setArgument('*reader', request.getHeader('X-Reader') ?? 'guest');
        return next();
      }
    }
    export default new Reader();`,

  'src/desk/greet.ts': `
    export default async function greet(name = 'World') { return 'Hello, ' + name; }
    export async function greetAgain(name: string) { return 'Hello again, ' + name; }`,
  'src/desk/lend/index.ts': `export { default } from './lend';`,
  'src/desk/lend/lend.ts': `
    import { findBook } from '../../shelf';
    export default async function lend(reader: string, title: string) {
      const book = await findBook(title);
      return { reader, title: book.title, year: book.printed.getUTCFullYear(), note: book.note };
    }`,
  'src/desk/shapes.ts': `
    export async function place({ street, city }: { street: string; city: string }) { return city + ', ' + street; }
    export async function pair([x, y]: [number, number]) { return [y, x]; }
    export async function nothing() {}
    export async function empty() { return null; }
    export async function odd(number: number) { return number % 2 === 1; }`,
  'src/desk/errands.ts': `
    import { BadRequest, Forbidden, NotFound, NotImplemented, PaymentRequired, ServerError, Teapot, Unauthorized } from 'jitar';
    import { echo, findBook, secret } from '../shelf';
    import Book from '../shelf/Book';
    import { BookMissing } from '../shelf/errors';
    import Stamp from '../shelf/stamp';
    import { store } from '../store';
    import { journal } from '../store/journal';

    const refusals = { BadRequest, Forbidden, NotFound, NotImplemented, PaymentRequired, ServerError, Teapot, Unauthorized };
    export async function whoAmI(reader: string) { return reader; }
    export async function refuse(how: keyof typeof refusals) { throw new refusals[how](); }
    export async function breakDown() { throw new RangeError('The lift is stuck'); }
    export async function borrowMissing() { return findBook('missing'); }
    export async function catchMissing() {
      return findBook('missing').catch((error) => [error instanceof NotFound, error.title, error.message]);
    }
    export async function sameClasses() {
      return [(await findBook('Emma')) instanceof Book, await findBook('missing').catch((error) => error instanceof BookMissing)];
    }
    export async function peek() { return secret().catch((error) => error instanceof Forbidden); }
    export async function reshelve() {
      const book = new Book('Emma', new Date(0));
      book.note = 'worn';
      const [same, stamp] = await echo({ first: book }, new Stamp(7));
      return [same instanceof Book, same.title, same.note, stamp instanceof Stamp, stamp.day];
    }
    export async function kinds() {
      const [map, set, big, url] = await echo({ first: new Map([[1, 'a']]) }, new Set([2]), 3n, new URL('http://a.test/'));
      return [map.get(1), set.has(2), typeof big, url.host];
    }
    export async function storeState() { return { isOpen: store.isOpen, journal }; }`,

  'src/shelf/index.ts': `export { findBook, secret, echo } from './books';`,
  'src/shelf/books.ts': `
    import Book from './Book';
    import { BookMissing } from './errors';
    export async function findBook(title: string) {
      if (title === 'missing') throw new BookMissing(title);
      const book = new Book(title, new Date('1815-12-23'));
      book.note = 'first edition';
      return book;
    }
    export async function secret() { return 42; }
    export async function echo({ first }: { first: any }, second: any, third: any = 0, fourth: any = 0) {
      return [first, second, third, fourth];
    }`,
  'src/shelf/count/index.ts': `export default async function count() { return 3; }`,
  'src/shelf/where.ts': `export async function where() { return process.env.URL; }`,
  'src/shelf/Book.ts': `
    export default class Book {
      #title: string;
      #printed: Date;
      #note = '';
      constructor(title: string, printed: Date) { this.#title = title; this.#printed = printed; }
      get title() { return this.#title; }
      get printed() { return this.#printed; }
      get note() { return this.#note; }
      set note(note: string) { this.#note = note; }
    }`,
  'src/shelf/stamp/index.ts': `export { default } from './DateStamp';`,
  'src/shelf/stamp/DateStamp.ts': `
    export default class DateStamp {
      #day: number;
      constructor(day: number) { this.#day = day; }
      get day() { return this.#day; }
    }`,
  'src/shelf/errors.ts': `
    import { NotFound } from 'jitar';
    export class BookMissing extends NotFound {
      #title: string;
      constructor(title: string) { super('We do not have ' + title); this.#title = title; }
      get title() { return this.#title; }
    }`,
};

const version = (number: string) => ({ 'x-jitar-procedure-version': number });

/** With `ownWords`, the body is a message of the framework's, and only the status must agree. */
export type Case = Ask & { status: number; text?: string; ownWords?: boolean };

const refusals = {
  BadRequest: 400,
  Unauthorized: 401,
  PaymentRequired: 402,
  Forbidden: 403,
  NotFound: 404,
  Teapot: 418,
  ServerError: 500,
  NotImplemented: 501,
};

/** Requests whose answers are the same however the library is run. */
export const cases: Case[] = [
  { path: '/rpc/desk/greet', status: 200, text: 'Hello, World' },
  { path: '/rpc/desk/greet?name=Zo%C3%AB', status: 200, text: 'Hello, Zoë' },
  { path: '/rpc/desk/greet', body: { name: 'Ada' }, headers: version('2.0.0'), status: 200 },
  { path: '/rpc/desk/greet?name=Ada', headers: version('2.5'), status: 200 },
  { path: '/rpc/desk/greet', headers: version('2.0.0'), status: 400, ownWords: true },
  { path: '/rpc/desk/greet', headers: version('two'), status: 400, ownWords: true },
  { path: '/rpc/desk/greet?nickname=Ada', status: 400, ownWords: true },
  { path: '/rpc/desk/greet?name=nobody', status: 302, text: 'Sign in first' },
  { path: '/rpc/desk/greet', headers: { 'x-banned': '1' }, status: 401, text: 'You are banned' },
  { path: '/rpc/desk/whoAmI', headers: { 'x-reader': 'Ada' }, status: 200, text: 'Ada' },
  { path: '/rpc/desk/whoAmI?reader=Eve', status: 200, text: 'guest' },
  {
    path: '/rpc/desk/lend',
    body: { title: 'Emma' },
    status: 200,
    text: '{"reader":"guest","title":"Emma","year":1815,"note":"first edition"}',
  },
  { path: '/rpc/desk/place?street=Via+Appia&city=Rome', status: 200, text: 'Rome, Via Appia' },
  { path: '/rpc/desk/pair', body: { x: 1, y: 2 }, status: 200, text: '[2,1]' },
  { path: '/rpc/desk/nothing', status: 200, text: '' },
  { path: '/rpc/desk/empty', body: {}, status: 200, text: '' },
  { path: '/rpc/desk/odd?number=3', status: 200, text: 'true' },
  ...Object.entries(refusals).map(([how, status]) => ({
    path: `/rpc/desk/refuse?how=${how}`,
    status,
  })),
  { path: '/rpc/desk/breakDown', status: 500, text: 'The lift is stuck' },
  { path: '/rpc/desk/borrowMissing', status: 404, text: 'We do not have missing' },
  {
    path: '/rpc/desk/catchMissing',
    status: 200,
    text: '[true,"missing","We do not have missing"]',
  },
  { path: '/rpc/desk/peek', status: 200, text: 'true' },
  { path: '/rpc/desk/reshelve', status: 200, text: '[true,"Emma","worn",true,7]' },
  { path: '/rpc/desk/kinds', status: 200, text: '["a",true,"bigint","a.test"]' },
  { path: '/rpc/desk/storeState', status: 200, text: '{"isOpen":true,"journal":["opened"]}' },
  { path: '/rpc/shelf/count', status: 200, text: '3' },
  { path: '/rpc/shelf/secret', status: 404, ownWords: true },
  { path: '/rpc/no/such', status: 404, ownWords: true },
  { path: '/health/status', status: 200, text: 'true' },
  { path: '/', status: 200, text: '<h1>Library</h1>' },
  { path: '/assets/css/site.css', status: 200, text: 'h1 { color: teal }' },
  { path: '/notes.txt', status: 200, text: '<h1>Library</h1>' },
  { path: '/books/emma', status: 200, text: '<h1>Library</h1>' },
];

const serialized = { 'x-jitar-data-encoding': 'serialized' };
const find = '/rpc/shelf/findBook?title=Emma';

/** In one process Jitar has no trust key, and gives each segment's instances its own classes. */
export const splitCases: Case[] = [
  { path: '/rpc/desk/sameClasses', status: 200, text: '[true,true]' },
  { path: find, status: 401, ownWords: true },
  { path: find, headers: { 'x-jitar-trust-key': 'a guess' }, status: 401, ownWords: true },
  { path: find, headers: { 'x-jitar-trust-key': trustKey }, status: 200, text: '{}' },
  {
    path: find,
    headers: { 'x-jitar-trust-key': trustKey, ...serialized },
    status: 200,
  },
];

/** What docs/jitar.md lists as different, in one process: the status and body of each. */
export const differences: { request: Ask; theirs: RegExp; ours: RegExp }[] = [
  { request: { path: find }, theirs: /^200/, ours: /^401/ },
  { request: { path: '/rpc/desk/sameClasses' }, theirs: /false,false/, ours: /true,true/ },
  { request: { path: '/rpc/desk/pair?x=1&y=2' }, theirs: /\["2","1"\]/, ours: /\[2,1\]/ },
  {
    request: { path: '/rpc/desk/odd', body: { number: 'x' } },
    theirs: /^200/,
    ours: /^400.*number/,
  },
  { request: { path: '/rpc/desk/greet?*name=Eve' }, theirs: /^200/, ours: /^400/ },
  { request: { path: '/rpc/desk/greet', headers: version('1.0.0') }, theirs: /^404/, ours: /^200/ },
  {
    request: { path: '/rpc/desk/greet', headers: { origin: 'https://elsewhere.test' } },
    theirs: /^200/,
    ours: /^403/,
  },
  {
    request: { path: '/rpc/desk/refuse?how=NotFound', headers: serialized },
    theirs: /^500/,
    ours: /^404/,
  },
  {
    request: { path: '/rpc/desk/breakDown', headers: serialized },
    theirs: /"stack"/,
    ours: /^500(?!.*"stack")/,
  },
];
