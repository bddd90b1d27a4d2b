import fc from 'fast-check';

/**
 * The state that the statements work on. `limits.upload`, `items` and the others are one value each
 * in Node, however they are reached.
 */
const state = `
export const limits = { upload: { max: 1 }, tiers: [{ max: 2 }] };
export const items = [];
export const rates = new Map([['low', { rate: 1 }]]);
let last = 0;
export const next = () => ++last;
const all = [];
export class Currency {
  constructor(code) { this.code = code; all.push(this); }
  static codes() { return all.map(({ code }) => code); }
}
export class Shape { static kinds = []; area() { return 0; } }
export const ticket = (() => { let n = 0; return { take: () => ++n, peek: () => n }; })();
export const gauge = { seen: [], get now() { return this.seen.push(0); }, set now(n) { this.seen.push(n); } };
export class Store { #rows = []; add(row) { this.#rows.push(row); return this; } keep(row) { this.add(row); } rows() { return [...this.#rows]; } }
export const store = new Store();
export const ids = (function* () { for (let n = 1; ; n++) yield n; })();
export const flags = { inner: {} };
export const site = new URL('http://localhost/');
export const digit = /[0-9]/g;
export class Table extends Map { set(key, value) { return super.set(key, value); } }
export const table = new Table([[0, { n: 0 }]]);
export let mode = 0;
export function setMode(next) { mode = next; }
export enum Level { Low }
export const LIMIT = 7;
export class NotFound extends Error {}`;

const names =
  'limits, items, rates, next, Currency, Shape, ticket, gauge, store, ids, flags, site, digit, table, mode, setMode, Level, LIMIT, NotFound';

/** What an importer can ask for, and how it looks at that. */
const views = {
  limits: 'limits',
  flags: '[Object.isFrozen(flags), Object.isFrozen(flags.inner)]',
  site: 'site.href',
  digit: 'digit.lastIndex',
  table: '[...table]',
  mode: 'mode',
  items: 'items',
  rates: '[...rates]',
  Currency: 'Currency.codes()',
  Shape: '[Shape.kinds, new Shape().area()]',
  ticket: 'ticket.peek()',
  gauge: 'gauge.seen',
  store: 'store.rows()',
  Level: 'Level',
  LIMIT: '[LIMIT, new NotFound().name]',
};
type View = keyof typeof views;

/** `#` is a number that differs for each use. A constant `v#` is exported, and may be imported. */
const safe: [View | undefined, string][] = [
  ['limits', `const { upload: u# } = limits; u#.max = #;`],
  ['limits', `const [t#] = limits.tiers; t#.max += #;`],
  ['limits', `const box# = { inner: [limits.upload] }; box#.inner[0].max *= 2;`],
  ['limits', `const { ...copy# } = limits; copy#.upload.extra = #;`],
  ['limits', `const pick# = () => limits.upload; pick#().max = #;`],
  ['limits', `export const v# = (limits.upload.max += #);`],
  ['limits', `const done# = Object.assign(limits.upload, { max: # });`],
  [
    'limits',
    `const u# = limits.upload; Object.defineProperty(u#, 'd#', { value: #, enumerable: true });`,
  ],
  ['limits', `for (const each of Object.values(limits)) each.mark = #;`],
  ['limits', `Object.entries(limits).forEach(([, each]) => { each.mark = #; });`],
  ['limits', `let a#; a# ??= limits.upload; Reflect.set(a#, 'max', #);`],
  ['limits', `const p# = new Proxy(limits.upload, {}); p#.max = #;`],
  ['limits', `try { throw limits.upload; } catch (thrown) { thrown.max = #; }`],
  ['limits', `const u# = limits.upload; delete u#.max;`],
  ['limits', `export const v# = limits.upload.max;`],
  ['limits', `export const v# = JSON.stringify(limits);`],
  ['items', `items.push(#);`],
  ['items', `export const v# = items.push(#);`],
  ['items', `export const v# = items.length;`],
  ['items', `const add# = items.push.bind(items); add#(#);`],
  ['items', `Array.prototype.push.apply(items, [#]);`],
  ['items', `const tag# = (_, n) => items.unshift(n); export const v# = tag#\`\${#}\`;`],
  ['items', `const each# = (f) => [1, 2].map(f); const r# = each#((n) => items.push(n + #));`],
  ['items', `const r# = [#, 1].reduce((to, n) => (to.push(n), to), items);`],
  ['items', `const o# = { valueOf: () => items.push(#) }; export const v# = o# + 1;`],
  ['items', `function f#(to = items, ...more) { to.push(...more); } const r# = f#(undefined, #);`],
  ['items', `const list# = LIMIT > 1 ? items : []; list#.reverse();`],
  ['items', `class F# { n = items.push(#); } const f# = new F#();`],
  ['items', `namespace N# { export const n = items.push(#); }`],
  ['items', `enum E# { A = items.push(#) }`],
  ['items', `const it# = { *[Symbol.iterator]() { items.push(#); } }; const [r#] = it#;`],
  ['rates', `const r# = rates.get('low'); r#.rate = #;`],
  ['rates', `for (const [, each] of rates) each.rate += #;`],
  ['rates', `const m# = rates; for (let n = 0; n < 2; n++) m#.set(n, { rate: # });`],
  ['rates', `const r# = new Map(rates).get('low'); r#.rate--;`],
  [undefined, `export const v# = next();`],
  [undefined, `next();`],
  [undefined, `export const v# = ids.next().value;`],
  ['Currency', `new Currency(#);`],
  ['Currency', `export const v# = new Currency('C#');`],
  ['Currency', `class Coin# extends Currency {} const c# = new Coin#(#);`],
  ['Currency', `const c# = Reflect.construct(Currency, [#]);`],
  ['Shape', `class S# extends Shape { static { Shape.kinds.push(#); } }`],
  ['Shape', `class S# extends Shape { static n = this.kinds.push(#); }`],
  ['Shape', `const p# = Shape.prototype; p#.area = () => #;`],
  ['Shape', `Object.getPrototypeOf(new Shape()).area = () => #;`],
  ['Shape', `const mark# = (type) => { Shape.kinds.push(#); return type; }; @mark# class D# {}`],
  ['ticket', `export const v# = ticket.take();`],
  ['ticket', `const { take: take# } = ticket; take#();`],
  ['gauge', `export const v# = gauge.now;`],
  ['gauge', `const g# = gauge; g#.now = #;`],
  ['gauge', `const c# = { ...gauge };`],
  ['store', `const s# = store.add(#).add(0);`],
  ['store', `const s# = store; try { s#.add(#); } finally { s#.add(1); }`],
  ['limits', `const key# = 'SECRET', u# = limits.upload; u#.max = key#.length;`],
  ['items', `export const v# = items.push(process.env.PATH.length);`],
  ['flags', `const f# = Object.freeze(flags.inner);`],
  [
    'flags',
    `const deep# = (o) => (Object.values(o).forEach(deep#), Object.freeze(o)); const f# = deep#({ flags });`,
  ],
  ['site', `const { searchParams: q# } = site; q#.append('n', #);`],
  ['digit', `export const v# = digit.test('123456789');`],
  ['table', `const t# = table.set(#, { n: # });`],
  ['table', `for (const [, row] of table) row.n += #;`],
  ['mode', `const m# = setMode(mode + #);`],
  ['items', `async function f#() { items.push(#); } const p# = f#();`],
  ['items', `function Old#() { arguments[0].push(#); } const o# = new Old#(items);`],
  [
    'items',
    `out#: for (var i# = 0; ; i#++) switch (i#) { case 2: break out#; default: [items][0].push(#); }`,
  ],
  ['items', `const on# = new Set([(n) => items.push(n)]); const r# = [...on#].map((f) => f(#));`],
  // These name nothing outside a function.
  ['items', `export const v# = [#, 1].map((n) => items.push(n));`],
  ['rates', `export const v# = 'a b'.split(' ').filter((key) => rates.set(key, { rate: # }));`],
  ['items', `export const v# = (() => items.push(#))();`],
  ['items', `const { n: n# } = { get n() { return items.push(#); } };`],
  ['items', `const c# = { ...{ get n() { return items.push(#); } } };`],
  ['items', `const o# = new (class { n = items.push(#); })();`],
  ['items', `export const v# = \`\${{ toString: () => String(items.push(#)) }}\`;`],
  ['items', `export const v# = [...(function* () { yield items.push(#); })()];`],
  ['items', `const r# = Reflect.apply(items.push, items, [#]);`],
  ['items', `const { push: push# } = items; const r# = push#.call(items, #);`],
  ['limits', `const each# = [].forEach; const r# = each#.call(limits.tiers, (t) => (t.max += #));`],
  ['items', `const r# = [#].forEach(items.push, items);`],
  ['items', `const r# = Function.prototype.call.bind([].push)(items, #);`],
  ['items', `const r# = Reflect.set({}, 0, #, items);`],
  ['items', `class E# extends Error {} const r# = new E#('', { cause: items }).cause.push(#);`],
  [
    'items',
    `const g# = (function* () { (yield).push(#); })(); g#.next(); const r# = g#.next(items);`,
  ],
  ['items', `class A# extends function () { return items; } { 0 = #; } const r# = new A#();`],
  ['Level', `const l# = Level; l#.High = #;`],
];

/** Each changes a value in a way that an importer must not repeat. */
const unsafe: [View, string][] = [
  ['limits', `const u# = limits.upload; u#.max = open(#).n;`],
  ['limits', `const r# = merge(limits.upload, { max: # });`],
  ['limits', `const u# = limits.upload; u#.max = await Promise.resolve(#);`],
  ['limits', `const u# = limits.upload; u#.max = open('SECRET').n.length;`],
  ['items', `const r# = each([#], (n) => items.push(n));`],
  ['limits', `const r# = sortBy(limits.tiers).map((tier) => (tier.max += #));`],
  ['limits', `const t# = get(limits, 'tiers'); const r# = t#.push({ max: # });`],
  ['store', `const s# = get({ store }, 'store'); const r# = s#.keep(#);`],
  ['items', `const db# = open(#); const r# = items.push(db#.n);`],
  ['items', `const r# = new Function('to', 'to.push(#)')(items);`],
  ['items', `const r# = new ReadableStream({ start: () => items.push(#) });`],
  ['items', `const p# = new Proxy({}, { has: () => items.push(#) }), r# = 'a' in p#;`],
  [
    'rates',
    `Map.prototype.put# = function (n) { this.set(n, { rate: n }); }; const m# = rates, r# = m#.put#(#);`,
  ],
  ['Currency', `const c# = new Currency(existsSync('.') ? # : 0);`],
];

/** What a module of a server has beside its values. None of it changes them. */
const bystanders = [
  `const secret# = 'SECRET', spare# = { ...limits, secret# };`,
  `const pool# = new Pool(limits); pool#.on('error', () => new NotFound());`,
  `const log# = open({ limits, LIMIT }); log#.info(items);`,
  `class Service# { constructor(db) { this.db = db; } find() { throw new NotFound(); } } const s# = new Service#(open(rates));`,
  `const key# = process.env.PATH + 'SECRET'; const client# = open(key#);`,
];

/** A stand-in for a database driver, which counts its connections. */
export const driver = `
export class Pool { constructor() { globalThis.opened++; } on() {} }
export function open(n) { globalThis.opened++; return { n, info() {} }; }
export const merge = Object.assign;
export const get = (object, key) => object[key];
export const sortBy = (list) => [...list];
export const each = (list, f) => list.forEach(f);`;

export interface Program {
  /** By name. `owner` is listed by a segment, and `main` exports `run`. */
  modules: Record<string, string>;
  /** No statement both changes a value and is unsafe. */
  isSafe: boolean;
  /** None that changes a value reads the environment or a secret. */
  isPublic: boolean;
}

const layouts = ['one module', 'a module that it imports', 'a barrel', 'shared state'] as const;
const packages = `import { Pool, each, get, merge, open, sortBy } from 'driver'; import { existsSync } from 'node:fs';`;

function assemble(
  statements: string[],
  view: View,
  layout: (typeof layouts)[number],
  cut: number,
  isReversed: boolean,
): Pick<Program, 'modules'> {
  const lines = statements.map((each, at) => each.replaceAll('#', `${at + 10}`));
  const made = lines.flatMap((each) => /export const (v\d+)/.exec(each)?.[1] ?? []);
  const asked = isReversed ? made.reverse() : made.slice(-1);
  const imported = [...asked, view, ...(view === 'LIMIT' ? ['NotFound'] : [])];
  const uses = `import { ${names} } from './state.js';`;
  const body = (from: number, to?: number): string =>
    `${packages}\n${lines.slice(from, to).join('\n')}`;
  const owners = {
    'one module': { owner: `${state}\n${body(0)}` },
    'a module that it imports': {
      state,
      first: `${uses} ${body(0, cut)}`,
      owner: `${uses} export * from './state.js'; export * from './first.js'; ${body(cut)}`,
    },
    'a barrel': {
      state,
      first: `${uses} ${body(0, cut)}`,
      second: `${uses} ${body(cut)}`,
      owner: `export * from './first.js'; export * from './second.js'; export * from './state.js';`,
    },
    'shared state': {
      state,
      owner: `${uses} ${body(0)} export const read = () => ${views[view]};`,
    },
  };
  const isShared = layout === 'shared state';
  const taken = isShared ? [...asked, 'read'] : imported;
  // The importer uses the shared counter too, which must not change what it imports.
  const own = isShared ? `import { next } from './state.js'; next();` : '';
  const result = `[${[...asked, isShared ? 'read()' : views[view]].join(', ')}]`;
  const main = `import { ${taken.join(', ')} } from './owner.js'; ${own}
    export async function run() { return JSON.stringify(${result}); }`;
  return { modules: { ...owners[layout], main } };
}

/** A program for each kind of statement, with others of any kind around it, `rounds` times over. */
export function programs(seed: number, rounds: number): Program[] {
  const kinds = Array.from({ length: rounds }, () => [...safe, ...unsafe]).flat();
  const surroundings = fc.record({
    others: fc.array(fc.constantFrom(...safe), { maxLength: 40, size: 'max' }),
    bystander: fc.constantFrom('', ...bystanders),
    layout: fc.constantFrom(...layouts),
    at: fc.nat(5),
    cut: fc.nat(5),
    isReversed: fc.boolean(),
  });
  return fc
    .sample(surroundings, { seed, numRuns: kinds.length, unbiased: true })
    .map((around, index) => {
      const [view, statement] = kinds[index]!;
      const related = around.others.filter(([each], at) => at < 2 || each === view).slice(0, 5);
      const statements = related.map(([, each]) => each);
      statements.splice(around.at, 0, statement);
      const isPublic = !statements.some((each) => /process|SECRET/.test(each));
      statements.splice(around.cut, 0, around.bystander);
      const program = assemble(
        statements,
        view ?? 'LIMIT',
        around.layout,
        around.cut,
        around.isReversed,
      );
      return { ...program, isPublic, isSafe: safe.includes(kinds[index]!) };
    });
}
