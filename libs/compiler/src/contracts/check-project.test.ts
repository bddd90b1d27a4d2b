import { readApp } from '@seamline/config';
import { makeFolder } from '@seamline/fixtures';
import { refPrefix } from '@seamline/runtime';
import { expect, test } from 'vitest';
import { analyseApp } from '../link/analyse-app';
import { checkProject } from './check-project';
import { checkerInputOf } from './checker-input';

const open = { access: 'public' };
const appOf = (code, more = {}) => ({
  'segments/api.json': { './api': { run: open } },
  'src/api.ts': code,
  ...more,
});

const check = async (files) =>
  checkProject(checkerInputOf(await analyseApp(readApp(makeFolder(files)))));

async function contractOf(code, more = {}) {
  const { contracts, warnings } = await check(appOf(code, more));
  expect(warnings).toEqual([]);
  return { ...contracts.procedures['run@0.0.0'], types: contracts.types };
}

const [string, number] = [{ type: 'string' }, { type: 'number' }];
const ref = (name) => ({ $ref: refPrefix + name });

test('each parameter is described by its type', async () => {
  const expected = {
    [`'a' | 'b'`]: { type: 'string', enum: ['a', 'b'] },
    'null | number': { anyOf: [number, { type: 'null' }] },
    'readonly string[]': { type: 'array', items: string },
    '[string, number?]': {
      type: 'array',
      prefixItems: [string, number],
      items: false,
      minItems: 1,
    },
    'Record<string, number>': { type: 'object', additionalProperties: number },
    'string & { brand: 1 }': string,
    '`id.${string}`': { type: 'string', pattern: '^id\\.[\\s\\S]*$' },
    Date: { 'x-type': 'Date', type: 'string', format: 'date-time' },
    'Set<number>': { 'x-type': 'Set', type: 'array', items: number },
    unknown: {},
  };
  const parameters = Object.keys(expected).map((type, index) => `p${index}: ${type}`);
  const contract = await contractOf(`export async function run(${parameters}) {}`);
  expect(Object.values(contract.arguments.properties)).toEqual(Object.values(expected));
  expect(contract.unchecked).toEqual(['p9']);
});

test('patterns are flattened, defaults are optional, and injected names are left out', async () => {
  const contract = await contractOf(
    `export async function run(user: string, { id }: { id: number }, size = 10, ...tags: string[]) { return id; }`,
    { 'seamline.json': { injected: ['user'] } },
  );
  expect(contract.arguments).toEqual({
    type: 'object',
    properties: {
      id: number,
      size: { ...number, default: 10 },
      '...tags': { type: 'array', items: string },
    },
    required: ['id'],
    additionalProperties: false,
  });
  expect(contract.result).toEqual(number);
});

test('doc tags become constraints, also through an alias and on the items of a list', async () => {
  const contract = await contractOf(`
    /** @format email */
    type Email = string;
    /**
     * Sends mail.
     * @param copies how many
     * @integer
     * @minimum 1
     */
    export async function run(to: Email[], copies: number[]) {}`);
  expect(contract.description).toBe('Sends mail.');
  expect(contract.arguments.properties).toEqual({
    to: { type: 'array', items: { type: 'string', format: 'email' } },
    copies: { type: 'array', items: { type: 'integer', minimum: 1 }, description: 'how many' },
  });
});

test('a recursive type refers to itself, and a generic one is named by its arguments', async () => {
  const { types, result } = await contractOf(`
    interface Tree { children: Tree[] }
    interface Page<T> { items: T[] }
    export async function run(tree: Tree): Promise<Page<Tree>> { return { items: [tree] }; }`);
  expect(result).toEqual(ref('PageOfTree'));
  expect(Object.keys(types)).toEqual(['PageOfTree', 'Tree']);
  expect(types.Tree.properties).toEqual({ children: { type: 'array', items: ref('Tree') } });
});

test('a class comes in by its constructor and goes out by its fields', async () => {
  const { types, accepts } = await contractOf(`
    export class Money { readonly cents: number; constructor(euros: number) { this.cents = euros * 100; } }
    export class Tip extends Money {}
    export class Unrelated {}
    export async function run(price: Money) { return price; }`);
  expect(types.MoneyInput).toMatchObject({
    required: ['euros'],
    'x-class': 'api.ts#Money',
    'x-constructor': ['euros'],
    'x-subclasses': ['api.ts#Tip'],
  });
  expect(types.Money.properties).toEqual({ cents: number });
  expect(accepts).toEqual(['api.ts#Money', 'api.ts#Tip']);
});

test('plain JavaScript has names but no types', async () => {
  const { contracts } = await check({
    'segments/api.json': { './api': { run: open, hidden: {} } },
    'src/api.js': `export async function run(a, b = 1) {} export async function hidden() {}`,
  });
  expect(Object.keys(contracts.procedures)).toEqual(['run@0.0.0']);
  expect(contracts.procedures['run@0.0.0']).toMatchObject({
    checked: false,
    unchecked: ['a', 'b'],
    arguments: { required: ['a'] },
  });
});

test('what cannot be checked or sent is a warning with its line', async () => {
  const code = `type Growing<T> = { value: T; more?: Growing<T[]> };
      export async function run(
        a: Missing,
        /** @minimum few */ b: number,
        c: { stream: ReadableStream },
        d: Growing<string>,
      ) {}`;
  const { warnings } = await check(appOf(code));
  expect(warnings.map(({ line, message }) => [line, message])).toEqual([
    [3, 'The type Missing cannot be found, so outside callers may send anything for it.'],
    [4, '"@minimum few" cannot be read, so it is not checked.'],
    [5, expect.stringMatching(/^ReadableStream.* cannot be sent by outside callers/)],
  ]);
});

test('a type or a tag that a schema cannot express is a warning', async () => {
  const code = `/** @format email */ type Email = string;
      class Money { cents = 0 }
      type Rest<T> = T extends [unknown, ...infer R] ? { rest: R } : never;
      export async function run<K extends keyof Money>(
        a: Rest<[1, Email]>,
        /** @minimum 1 */ b: Date,
        c: Money & { note: string },
        d: Money[K],
        e: AsyncIterable<number>,
        f: { size: number; [Symbol.iterator](): Iterator<number> },
        g: Iterable<Email>,
      ) {}`;
  const { warnings } = await check(appOf(code));
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining('A constraint cannot be followed'),
    '"@minimum" does not fit this type, so it is not checked.',
    expect.stringContaining('without what it adds about "note"'),
    expect.stringContaining('Money[K] depends on a type parameter'),
    expect.stringContaining('is checked without [Symbol.asyncIterator]'),
    expect.stringContaining('is checked without [Symbol.iterator]'),
  ]);
});

test('a generic type has one definition for each set of constraints', async () => {
  const { types } = await contractOf(`
    /** @format email */ type Email = string;
    interface User { mail: Email }
    interface Page<T> { items: T[] }
    export async function run(a: Page<Email>, b: Page<string>, c: Page<Email>, d: Page<User>) { return d; }`);
  expect(Object.keys(types)).toEqual(['PageOfString', 'PageOfString2', 'PageOfUser', 'User']);
  expect(types.PageOfString2.properties).toEqual({ items: { type: 'array', items: string } });
});

test('a result with only getters is a warning where a .proto is generated', async () => {
  const code = `class Money { #cents = 1; get cents() { return this.#cents; } }
    export async function run() { return { price: new Money() }; }`;
  const { warnings } = await check(
    appOf(code, { 'seamline.json': { protocols: { grpc: { port: 0 } } } }),
  );
  expect(warnings).toMatchObject([
    { line: 2, message: expect.stringMatching(/^Money .* empty message/) },
  ]);
  await contractOf(code);
});

test('a constraint reaches a parameter by way of its pattern, its bound, a variable or a class', async () => {
  const { arguments: args, types } = await contractOf(`
    /** @format email */ type Email = string;
    class Base<T> { constructor(readonly all: T[]) {} }
    export class List extends Base<Email> {}
    declare const admin: Email;
    export const run = async <G extends Email>([b]: [Email], { d }: Required<{ d?: Email }>, e: List, f: typeof admin, g: G) => {};`);
  const email = { type: 'string', format: 'email' };
  expect(args.properties).toMatchObject({ b: email, d: email, f: email, g: email });
  expect(types.List.properties.all).toMatchObject({ items: email });
});

test('a parameter with no type of its own has the constraints of its variable', async () => {
  const contract = await contractOf(`
    /** @minimum 1 */ type Count = number;
    type Handler<T> = (value: T) => Promise<void>;
    export const run: Handler<Count> = async (value) => {};`);
  expect(contract.arguments.properties.value).toMatchObject({ minimum: 1 });
});
