import fc from 'fast-check';
import { start } from 'seamline/node';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeFolder } from './fixtures';

/** Each of these takes one `value` of its type, and answers with what it got. */
const types = {
  number: 'number',
  text: 'string',
  flag: 'boolean',
  either: 'string | number',
  limit: "'all' | number | null",
  size: 'Size',
  level: 'Level',
  numbers: 'readonly number[]',
  tuple: '[string, number?, ...boolean[]]',
  pair: '[a: string, b: number]',
  record: 'Record<string, number>',
  byNumber: 'Record<number, Date>',
  page: 'Page<Line>',
  partial: "Partial<Pick<Line, 'quantity'>>",
  both: 'Line & { note?: string }',
  shape: 'Shape',
  tree: 'Tree',
  json: 'Json',
  chain: 'Chain',
  email: 'Email',
  emails: '{ all: Email[]; one?: Email | null }',
  id: "string & { __brand: 'Id' }",
  sku: '`sku-${number}`',
  odd: '{ constructor?: string; toString?: number }',
  date: 'Date',
  dateOrText: 'Date | string',
  big: 'bigint',
  url: 'URL',
  pattern: 'RegExp',
  map: 'Map<string, Date>',
  set: 'ReadonlySet<number>',
  buffer: 'Buffer',
  shorts: 'Int16Array',
  money: 'Money',
  wallet: '{ notes: Money[] }',
  box: 'Box<Date>',
  options: 'Options',
  animal: 'Animal',
  named: 'Named',
  counter: 'Counter',
  secret: 'Secret',
  callback: '{ done(): void }',
  anything: 'any',
  patch: 'DeepPartial<{ at: Date; a: { b: { c: { d: { e: { f: { g: { h: number } } } } } } } }>',
  frozen: 'Readonly<Money>',
  iterable: 'Iterable<number>',
  letters: 'Iterable<string> | null',
  days: 'Iterable<Date>',
  arrayLike: 'ArrayLike<number>',
  empty: 'EmptyObject',
  branded: "{ id: string } & { __brand: 'Order' }",
  labelled: "{ id: string } & { brand: string; _tag: 'a' }",
  gaps: '(string | undefined)[]',
  gapsWithin: '[Set<number | undefined>, undefined | Date, (null | undefined)[]]',
  bigs: 'Unique<bigint>',
  dates: 'Unique<{ at: Date }>',
  amounts: 'Unique<Money>',
  sets: 'Unique<Set<number>>',
  lines: 'Unique<Line>',
  couple: 'Couple',
  longs: '{\n /** @uniqueItems */\n all: BigInt64Array }',
  form: 'Form',
  visit: 'Visit',
  visits: 'Map<string, Box<Visit>>',
  boxes: '[Box<Date>, Box<string>, Box<number>]',
};

const procedures = {
  add: '(a: number, b: number) { return a + b; }',
  defaults: '(count = 2, label?: string, none = null) { return show([count, label, none]); }',
  aliased: '(maybe: Maybe) { return show(maybe); }',
  sum: '(...terms: number[]) { return show(terms); }',
  place:
    '({ sku, quantity }: Line, [x, y]: [number, number] = [0, 0]) { return show([sku, quantity, x, y]); }',
  rest: '({ sku, ...more }: Line & { at?: Date }) { return show(more); }',
  generic: '<T extends { id: number }>(value: T) { return show(value); }',
  mine: '(user: Secret, tenant: number, note: string) { return show([typeof user, tenant, note]); }',
  ...Object.fromEntries(
    Object.entries(types).map(([name, type]) => [name, `(value: ${type}) { return show(value); }`]),
  ),
  echo: '(value: Rich) { return value; }',
};

const open = (names) => Object.fromEntries(names.map((name) => [name, { access: 'public' }]));
const folder = makeFolder(
  {
    'seamline.json': { injected: ['user'], middleware: ['./src/session'] },
    'segments/api.json': {
      './api': open([...Object.keys(procedures), 'tagged', 'wrapped', 'overloaded']),
      './loose': open(['loose']),
    },
    'src/session.ts': `export default { handle(request, next) {
      request.setArgument('*user', 'not a Secret'); request.setArgument('*tenant', 'not a number'); return next(); } };`,
    'src/loose.js': 'export async function loose(a, b = 1) { return [a, b]; }',
    'src/types.ts': `
      export enum Size { Small = 'S', Large = 'L' }
      export enum Level { Low, High }
      export interface Line { sku: string; /** @integer @minimum 1 */ quantity: number }
      export interface Page<T> { items: T[]; next?: Page<T> }
      export type Shape = { kind: 'circle'; radius: number } | { kind: 'square'; side: number };
      export interface Tree { at?: Date; children: Tree[] }
      export type Json = string | number | null | Json[] | { [key: string]: Json };
      export type Chain = { next?: Chain; end: Date } | { next?: Chain; end: number };
      /** @format email */
      export type Email = string;
      export type DeepPartial<T> = { [K in keyof T]?: DeepPartial<T[K]> };
      export class Form { name!: string; tags: string[] = []; }
      declare const nothing: unique symbol;
      export type EmptyObject = { [nothing]?: never };
      /** @uniqueItems */
      export type Unique<T> = T[];
      /** @minItems 2 */
      export type Couple = Set<bigint>;
      export type Maybe = string | undefined;
      export class Money {
        #cents: number; #note = '';
        constructor(cents: number, readonly currency: 'EUR' | 'USD' = 'EUR') {
          if (cents < 0) throw new RangeError('No debts.');
          this.#cents = cents;
        }
        get cents() { return this.#cents; }
        get euros() { return this.#cents / 100; }
        get note() { return this.#note; } set note(note: string) { this.#note = note; }
        toString() { return this.#cents + ' ' + this.currency + this.#note; }
      }
      export class Visit {
        #year: number; #guest = '';
        constructor(at: Date) { this.#year = at.getUTCFullYear(); }
        get guest() { return this.#guest; } set guest(name: string) { this.#guest = name.trim(); }
        get [Symbol.toStringTag]() { return this.#guest + this.#year; }
      }
      export class Box<T> { constructor(readonly content: T) {} }
      export class Options { size: number; constructor({ size = 1 }: { size?: number }) { this.size = size; } }
      export interface Named { name: string }
      export abstract class Animal implements Named { constructor(readonly name: string) {} }
      export class Dog extends Animal { constructor(name: string, readonly tricks: number) { super(name); } }
      export class Counter { private count = 0; constructor(readonly step: number) {} }
      export class Secret { private constructor(readonly key: string) {} }
      export type Rich = string | number | boolean | null | bigint | Date | URL | Buffer | Int16Array
        | Money | Rich[] | Set<Rich> | Map<string, Rich> | { child: Rich };`,
    'src/api.ts': `
      import { inspect } from 'node:util';
      import type { Animal, Box, Chain, Counter, Couple, DeepPartial, Email, EmptyObject, Form, Json, Level, Line, Maybe, Money, Named, Options, Page, Rich, Secret, Shape, Size, Tree, Unique, Visit } from './types';
      const show = (value: unknown): string =>
        value instanceof URL || value?.constructor?.name === 'Money' ? String(value) : inspect(value, { breakLength: Infinity, compact: true, depth: 4 });
      ${Object.entries(procedures)
        .map(([name, rest]) => `export async function ${name}${rest}`)
        .join('\n')}
      /**
       * @param code - the voucher @pattern ^[A-Z]+$
       * @param scores all of them @maximum 10 @minItems 1
       */
      export async function tagged(code: string, scores: number[], /** @maxLength 2 */ unit = 'm') { return 'ok'; }
      const logged = (inner: (...args: any[]) => any) => (...args: any[]) => inner(...args);
      export const wrapped = logged(async (count: number) => count + 1);
      export function overloaded(value: string): Promise<string>;
      export function overloaded(value: number): Promise<string>;
      export async function overloaded(value: string | number) { return show(value); }`,
  },
  afterAll,
);

let app;
beforeAll(async () => {
  app = await start({ app: folder, port: 0, transport: 'inline' });
  return app.close;
});

async function ask(path, args?, headers = {}) {
  const body = typeof args === 'string' ? args : JSON.stringify(args);
  const response = await fetch(`${app.url}/rpc/${path}`, args && { method: 'POST', body, headers });
  return [response.status, await response.text()];
}
const refused = (cause) => [400, expect.stringContaining(cause)];
const day = '2030-01-31T00:00:00.000Z';

describe('JSON', () => {
  test.each([
    ['limit', null, 'null'],
    ['size', 'L', "'L'"],
    ['tuple', ['a', 1, true, false], "[ 'a', 1, true, false ]"],
    ['byNumber', { 1: day }, `{ '1': ${day} }`],
    [
      'page',
      { items: [], next: { items: [{ sku: 'a', quantity: 1 }] } },
      "{ items: [], next: { items: [ { sku: 'a', quantity: 1 } ] } }",
    ],
    ['partial', {}, '{}'],
    ['shape', { kind: 'square', side: 2 }, "{ kind: 'square', side: 2 }"],
    [
      'tree',
      { children: [{ at: day, children: [] }] },
      `{ children: [ { at: ${day}, children: [] } ] }`,
    ],
    ['json', { a: [1, null] }, '{ a: [ 1, null ] }'],
    ['id', 'x', "'x'"],
    ['sku', 'sku-12', "'sku-12'"],
    ['odd', {}, '{}'],
    ['date', '2030-01-31', day],
    ['date', '2030-01-31T01:00+01:00', day],
    ['dateOrText', day, `'${day}'`],
    ['big', '12345678901234567890', '12345678901234567890n'],
    ['big', 5, '5n'],
    ['url', 'https://a.test', 'https://a.test/'],
    ['pattern', '/a+/i', '/a+/i'],
    ['map', [['a', day]], `Map(1) { 'a' => ${day} }`],
    ['set', [1, 2], 'Set(2) { 1, 2 }'],
    ['buffer', 'aGk=', '<Buffer 68 69>'],
    ['buffer', Buffer.from('hi'), '<Buffer 68 69>'],
    ['shorts', [1, -1], 'Int16Array(2) [ 1, -1 ]'],
    ['money', { cents: 5, note: '!', euros: 99 }, '5 EUR!'],
    [
      'wallet',
      { notes: [{ cents: 5, currency: 'USD' }] },
      "{ notes: [ Money { currency: 'USD' } ] }",
    ],
    ['box', { content: day }, `Box { content: ${day} }`],
    ['options', { size: 3 }, 'Options { size: 3 }'],
    ['animal', { name: 'Rex', tricks: 2 }, "Dog { name: 'Rex', tricks: 2 }"],
    ['anything', { a: day }, `{ a: '${day}' }`],
    ['generic', { id: 1 }, '{ id: 1 }'],
    ['overloaded', 1, '1'],
    ['patch', { at: day }, `{ at: ${day} }`],
    ['frozen', { cents: 5 }, '5 EUR'],
    ['iterable', [1], '[ 1 ]'],
    ['letters', 'ab', "'ab'"],
    ['days', [day], `[ ${day} ]`],
    ['arrayLike', [1], '[ 1 ]'],
    ['arrayLike', { length: 1, 0: 1 }, "{ '0': 1, length: 1 }"],
    ['empty', {}, '{}'],
    ['branded', { id: 'a' }, "{ id: 'a' }"],
    ['branded', { id: 'a', __brand: 'Order' }, "{ id: 'a', __brand: 'Order' }"],
    ['gaps', ['a', null], "[ 'a', undefined ]"],
    ['gapsWithin', [[null], null, [null]], '[ Set(1) { undefined }, undefined, [ null ] ]'],
    ['bigs', [1, '2'], '[ 1n, 2n ]'],
    ['sets', [[1], [2]], '[ Set(1) { 1 }, Set(1) { 2 } ]'],
    ['form', { name: 'Ada' }, "Form { name: 'Ada', tags: [] }"],
  ])('%s takes %j', async (name, value, shown) => {
    expect(await ask(name, { value })).toEqual([200, shown]);
  });

  test.each([
    ['number', '1', '"value" must be a number, not a string.'],
    ['text', null, '"value" must be a string, not null.'],
    ['limit', 'some', 'must be "all", a number or null'],
    ['size', 'M', 'must be "S" or "L"'],
    ['level', 2, 'must be 0 or 1'],
    ['numbers', [1, 'x'], '"value[1]" must be a number'],
    ['tuple', [], 'fewer than 1 items'],
    ['pair', ['a', 1, 2], 'more than 2 items'],
    ['record', { 'a b': 'x' }, `"value['a b']" must be a number`],
    ['byNumber', { a: day }, '"value.a" needs a key'],
    ['page', { items: [{ sku: 'a', quantity: 0 }] }, '"value.items[0].quantity" must be >= 1'],
    ['partial', { quantity: 1.5 }, 'must be a whole number, not 1.5'],
    ['both', { sku: 'a', quantity: 1, nte: '' }, '"value.nte" is unknown. Did you mean "note"?'],
    ['shape', { kind: 'oval' }, '"value.kind" must be "circle" or "square"'],
    ['shape', { kind: 'square' }, '"value.side" is missing'],
    [
      'json',
      [{ a: true }],
      '"value[0].a" must be a string, a number, a list, an object or null, not a boolean',
    ],
    ['email', 'ada', 'must match format "email"'],
    ['emails', { all: ['ada'] }, '"value.all[0]" must match format'],
    ['emails', { all: [], one: 'ada' }, '"value.one" must match format'],
    ['sku', 'sku-x', 'must match pattern'],
    ['odd', { toString: 'x' }, '"value.toString" must be a number'],
    ['odd', JSON.parse('{"__proto__":{}}'), '"value.__proto__" is unknown'],
    ['date', '2030-02-30', 'must be an ISO date'],
    ['date', '2030-01-31T09:30', 'must be an ISO date'],
    ['date', 0, 'must be an ISO date'],
    ['big', 2 ** 60, 'must be a whole number'],
    ['url', 'nowhere', 'must be a URL'],
    ['map', [['a', 1]], '"value[0][1]" must be an ISO date'],
    ['buffer', 'not base64!', 'must be bytes'],
    ['shorts', [40000], 'fit a Int16Array'],
    ['money', { cents: '5' }, '"value.cents" must be a number'],
    ['wallet', { notes: [{ cents: -1 }] }, '"value.notes[0]" is refused by Money: No debts.'],
    ['counter', { step: 1, count: 9 }, '"value.count" is unknown'],
    ['secret', { key: 'k' }, 'no public constructor'],
    ['callback', {}, 'A function cannot be sent'],
    ['patch', { a: { b: { c: { d: { e: { f: { g: { h: 'x' } } } } } } } }, 'g.h" must be a number'],
    ['form', {}, '"value.name" is missing'],
    ['iterable', ['1'], '"value[0]" must be a number'],
    ['iterable', 'ab', 'must be a list'],
    ['letters', {}, 'must be a list, a string or null'],
    ['arrayLike', ['1'], '"value[0]" must be a number'],
    ['empty', { a: 1 }, '"value.a" is unknown'],
    ['empty', 1, 'must be an object'],
    ['labelled', { id: 'a' }, '"value.brand" is missing. The argument "value._tag" is missing'],
    ['bigs', [1, 2, '01'], '"value" must not have duplicate items (items ## 0 and 2'],
    ['dates', [{ at: day }, { at: '2030-01-31' }], 'duplicate items'],
    ['amounts', [{ cents: 1 }, { cents: 1, currency: 'EUR' }], 'duplicate items'],
    [
      'sets',
      [
        [1, 2],
        [2, 1],
      ],
      'duplicate items',
    ],
    ['longs', { all: ['1', '01'] }, 'duplicate items'],
    ['couple', [1, '1'], 'fewer than 2 different items'],
    ['generic', {}, '"value.id" is missing'],
  ])('%s refuses %j', async (name, value, cause) => {
    expect(await ask(name, { value })).toEqual(refused(cause));
  });

  test('a 400 lists every wrong field', async () => {
    const value = { items: [{ sku: 1, quantity: 0 }, {}] };
    const [, text] = await ask('page', { value, more: 1 });
    expect([...text.matchAll(/argument "(.*?)"/g)].map(([, path]) => path)).toEqual([
      'value.items[0].sku',
      'value.items[0].quantity',
      'value.items[1].sku',
      'value.items[1].quantity',
      'more',
    ]);
  });

  test('a number beyond what a double holds is refused', async () => {
    expect(await ask('number', '{"value":1e999}')).toEqual(refused('not Infinity'));
  });

  test('a flood of faults is cut short', async () => {
    expect(await ask('numbers', { value: Array(200_000).fill('') })).toEqual(
      refused('first 100 faults'),
    );
  });

  test('a deep value of a union whose members look alike is checked in one pass', async () => {
    const chain = (end) =>
      Array(995)
        .fill(0)
        .reduce((next) => ({ next, end: 1 }), { end });
    expect((await ask('chain', { value: chain(1) }))[0]).toBe(200);
    expect(await ask('chain', { value: chain(true) })).toEqual(refused('must be'));
  });
});

describe('text', () => {
  test.each([
    ['add?a=1&b=2', '3'],
    ['text?value=01234', "'01234'"],
    ['text?value=', "''"],
    ['either?value=5', "'5'"],
    ['limit?value=5', '5'],
    ['limit?value=all', "'all'"],
    ['limit?value=null', 'null'],
    ['flag?value=false', 'false'],
    ['level?value=1', '1'],
    ['numbers?value=1', '[ 1 ]'],
    ['numbers?value=1&value=-2.5', '[ 1, -2.5 ]'],
    ['numbers?value=[1,2]', '[ 1, 2 ]'],
    ['pair?value=1&value=2', "[ '1', 2 ]"],
    ['set?value=1&value=2', 'Set(2) { 1, 2 }'],
    ['money?value={"cents":5}', '5 EUR'],
    ['date?value=2030-01-31', day],
    ['anything?value=1', "'1'"],
    ['defaults?count=&none=x', "[ 2, undefined, 'x' ]"],
    ['aliased', 'undefined'],
    ['sum?terms=1&terms=2', '[ 1, 2 ]'],
    ['place?sku=1&quantity=2', "[ '1', 2, 0, 0 ]"],
    ['rest?sku=a&quantity=2&at=2030-01-31', `{ quantity: 2, at: ${day} }`],
    ['wrapped?count=1', '2'],
    ['tagged?code=AB&scores=1', 'ok'],
    ['loose?a=1', '["1",1]'],
  ])('%s', async (path, shown) => {
    expect(await ask(path)).toEqual([200, shown]);
  });

  test.each([
    ['add?a=1&b=two', '"b" must be a number'],
    ['add?a=&b=0x10', '"a" must be a number, not a string. The argument "b" must be a number'],
    ['number?value=9007199254740993', 'must be a number'],
    ['number?value=1&value=2', 'not a list'],
    ['flag?value=maybe', 'must be a boolean'],
    ['sum?terms=1&...terms=2', 'is given twice'],
    ['place?sku=a&quantity=1&x=1', '"y" is missing'],
    ['rest?sku=a&quantity=1&colour=red', '"colour" is unknown'],
    ['tagged?code=ab&scores=1', '"code" must match pattern'],
    ['tagged?code=AB&scores=11', '"scores[0]" must be <= 10'],
    ['tagged?code=AB&scores=[]', 'fewer than 1 items'],
    ['tagged?code=AB&scores=1&unit=mile', '"unit" must not have more than 2 characters'],
    ['loose', '"a" is missing'],
  ])('%s is refused', async (path, cause) => {
    expect(await ask(path)).toEqual(refused(cause));
  });

  test('a form is text, and so is the query beside a JSON body, but not that body', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    expect(await ask('add', 'a=1&b=2', form)).toEqual([200, '3']);
    expect(await ask('add?a=1', { b: 2 })).toEqual([200, '3']);
    expect(await ask('add?a=1', { b: '2' })).toEqual(refused('"b" must be a number'));
  });

  test('an uploaded file is a Buffer', async () => {
    const body = new FormData();
    body.set('value', new Blob(['hi']));
    expect(await (await fetch(`${app.url}/rpc/buffer`, { method: 'POST', body })).text()).toBe(
      '<Buffer 68 69>',
    );
  });
});

test('what middleware sets is neither asked of the caller nor checked', async () => {
  const seen = [200, "[ 'string', 'not a number', 'hi' ]"];
  expect(await ask('mine?note=hi')).toEqual(seen);
  expect(await ask('mine', { note: 'hi', tenant: 1 })).toEqual(seen);
  expect(await ask('rest', { sku: 'a', '...more': { quantity: 1, user: 'eve' } })).toEqual(
    refused('set by the server'),
  );
});

describe('serialized values', () => {
  const tagged = (name, rest) => ({ serialized: true, name, ...rest });
  const instance = (name, args, fields = {}) => tagged(name, { source: 'types.js', args, fields });
  const send = (name, value) => ask(`${name}?serialize=true`, { value });

  test.each([
    ['money', instance('Money', [5, null]), '5 EUR'],
    ['box', instance('Box', [day]), `Box { content: ${day} }`],
    ['visit', instance('Visit', [day], { guest: ' Ada ' }), 'Visit [Ada2030] {}'],
    [
      'boxes',
      [day, day, 1].map((content) => instance('Box', [content])),
      `[ Box { content: ${day} }, Box { content: '${day}' }, Box { content: 1 } ]`,
    ],
    ['named', instance('Dog', ['Rex', 1]), "Dog { name: 'Rex', tricks: 1 }"],
    ['counter', instance('Counter', [1], { count: 0 }), 'Counter { step: 1, count: 0 }'],
    ['map', tagged('Map', { entries: { keys: ['a'], values: [day] } }), `Map(1) { 'a' => ${day} }`],
    ['iterable', tagged('Set', { values: [1] }), 'Set(1) { 1 }'],
    ['letters', tagged('Set', { values: ['a'] }), "Set(1) { 'a' }"],
    [
      'amounts',
      [1, 2].map((cents) => instance('Money', [cents])),
      "[ Money { currency: 'EUR' }, Money { currency: 'EUR' } ]",
    ],
    ['both', { sku: 'a', quantity: 1, wider: true }, "{ sku: 'a', quantity: 1 }"],
  ])('%s takes %j', async (name, value, shown) => {
    expect(await send(name, value)).toEqual([200, shown]);
  });

  test.each([
    ['money', instance('Money', ['5']), '.cents\\" must be a number'],
    ['money', instance('Money', [5], { note: 1 }), '.note\\" must be a string'],
    // Had the constructor or the setter run first, their own TypeError would be the answer.
    ['visit', instance('Visit', [5]), 'value.at\\" must be'],
    ['visit', instance('Visit', [day], { guest: 5 }), 'value.guest\\" must be a string'],
    [
      'visits',
      tagged('Map', {
        entries: { keys: ['a'], values: [instance('Box', [instance('Visit', [5])])] },
      }),
      'value[0][1].content.at\\" must be',
    ],
    ['boxes', [1, day, 1].map((each) => instance('Box', [each])), 'value[0].content\\" must be'],
    ['named', instance('Dog', ['Rex', 'many']), '.tricks\\" must be a number'],
    ['counter', instance('Counter', [1], { count: 9 }), 'is not public'],
    ['secret', instance('Secret', ['k']), 'takes no class'],
    ['record', tagged('Map', { entries: { keys: [], values: [] } }), 'not a Map'],
    ['iterable', tagged('Set', { values: ['x'] }), 'must be a number'],
    ['lines', [1, 2].map((wider) => ({ sku: 'a', quantity: 1, wider })), 'duplicate items'],
    ['set', tagged('Set', { values: ['x'] }), 'must be a number'],
    ['text', tagged('Date', { value: day }), 'not a Date'],
  ])('%s refuses %j', async (name, value, cause) => {
    expect(await send(name, value)).toEqual(refused(cause));
  });

  const forms = {
    source: {
      path: 'echo?serialize=true',
      headers: {},
      money: (args, fields) => instance('Money', args, fields),
    },
    key: {
      path: 'echo',
      headers: { 'x-jitar-data-encoding': 'serialized' },
      money: (args, fields) => tagged('class', { key: 'Money', args: { ...args }, fields }),
    },
  };

  const valuesIn = ({ money }) =>
    fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(fc.string({ unit: 'binary' }), fc.integer(), fc.boolean(), fc.constant(null)),
        fc.bigInt().map((each) => tagged('BigInt', { value: String(each) })),
        fc.date({ noInvalidDate: true }).map((each) => tagged('Date', { value: each.toJSON() })),
        fc.webUrl().map((each) => tagged('Url', { value: new URL(each).href })),
        fc
          .uint8Array()
          .map((each) => tagged('Buffer', { base64: Buffer.from(each).toString('base64') })),
        fc
          .int16Array()
          .map((each) =>
            tagged('TypedArray', { type: 'Int16Array', bytes: [...new Uint8Array(each.buffer)] }),
          ),
        fc
          .tuple(fc.nat(), fc.constantFrom('EUR', 'USD'), fc.string())
          .map(([cents, currency, note]) => money([cents, currency], { note })),
        fc.array(tie('value'), { maxLength: 3 }),
        tie('value').map((child) => ({ child })),
        tie('value').map((each) => tagged('Set', { values: [each] })),
        fc
          .uniqueArray(fc.tuple(fc.string(), tie('value')), {
            selector: ([key]) => key,
            maxLength: 3,
          })
          .map((pairs) =>
            tagged('Map', {
              entries: { keys: pairs.map(([key]) => key), values: pairs.map(([, each]) => each) },
            }),
          ),
      ),
    })).value;

  test.each(Object.keys(forms))('any value in the %s form comes back as it went', async (name) => {
    const { path, headers } = forms[name];
    const property = fc.asyncProperty(valuesIn(forms[name]), async (child) => {
      const [status, text] = await ask(path, { value: { child } }, headers);
      expect([status, JSON.parse(text)]).toEqual([200, { child }]);
    });
    await fc.assert(property, { seed: 6, numRuns: 150 });
  });

  test('a damaged one is taken or refused, and is never a fault of the server', async () => {
    const damage = fc.tuple(valuesIn(forms.source), fc.nat(), fc.jsonValue({ maxDepth: 1 }));
    const property = fc.asyncProperty(damage, async ([value, position, junk]) => {
      const args = JSON.parse(JSON.stringify({ value: [value] }));
      const slots = [];
      JSON.stringify(args.value, function (key, each) {
        if (key !== '') slots.push([this, key]);
        return each;
      });
      const [holder, key] = slots[position % slots.length];
      holder[key] = junk;
      expect([200, 400]).toContain((await ask('echo?serialize=true', args))[0]);
    });
    await fc.assert(property, { seed: 6, numRuns: 300 });
  });
});
