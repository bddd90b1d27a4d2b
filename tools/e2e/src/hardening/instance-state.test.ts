import { execFileSync } from 'node:child_process';
import { start } from 'seamline/node';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeFolder } from '../fixtures';

/** A module that declares `A`, or else `make`; and what to read from the value `a`. */
type Case = [code: string, read: string];

const crossing: Record<string, Case> = {
  'a symbol': [
    `const k = Symbol('k'); class A { [k] = 1; get n() { return this[k]++; } }`,
    '[a.n, a.n]',
  ],
  'symbols with one description': [
    `const K = { a: Symbol(), b: Symbol() }; class A { #p; constructor() { this[K.a] = [1]; Object.defineProperty(this, K.b, { value: this[K.a] }); } }`,
    '[a[K.a], a[K.a] === a[K.b], Object.getOwnPropertyDescriptor(a, K.b)]',
  ],
  'an imported symbol': [`import { key } from './keys.js'; class A { [key] = 2; }`, 'a[key]'],
  'registered and well-known symbols': [
    `class A { [Symbol.for('x')] = 1; [Symbol.toStringTag] = 'T'; [Symbol.iterator] = function* () { yield this[Symbol.for('x')]; }; }`,
    '[String(a), ...a]',
  ],
  'a WeakMap and a WeakSet': [
    `const state = new WeakMap(), paid = new WeakSet(), lost = new WeakSet(); class A { constructor() { state.set(this, { me: this, n: 1n }); } }
     const make = () => { const a = new A(); paid.add(a); return a; };`,
    '[state.get(a).me === a, String(state.get(a).n), paid.has(a), lost.has(a)]',
  ],
  'tables in a static field, in a closure and in a Map': [
    `const hidden = (() => { const m = new WeakMap(); return (o) => m.get(o) ?? m.set(o, {}).get(o); })(); const all = new Map();
     class A { static #m = new WeakMap(); constructor() { A.#m.set(this, 1); hidden(this).n = 2; all.set(this, 3); } get n() { return A.#m.get(this); } }`,
    '[a.n, hidden(a).n, all.get(a)]',
  ],
  'a result that a function has cached': [
    `const memo = (f) => { const m = new WeakMap(); return (o) => m.get(o) ?? m.set(o, f(o)).get(o); }; const twice = memo((o) => o.n * 2);
     class A { n = 2; } const make = () => { const a = new A(); twice(a); return a; };`,
    'twice(a)',
  ],
  'own accessors': [
    `class A { #n = 1; constructor(id = 7) { Object.defineProperty(this, 'twice', { enumerable: true, get() { return this.#n * 2; }, set: (v) => { this.#n = v / 2; } });
       let c = 3; Object.defineProperties(this, { id: { get: () => id }, c: { get() { return c; }, set(v) { c = v; } } }); } get n() { return this.#n; } }`,
    '[a.twice, a.twice = 8, a.n, a.id, a.c, a.c = 4, a.c, Object.keys(a), Reflect.set(a, "id", 1)]',
  ],
  'function fields that have been deleted': [
    `const k = Symbol(); class A { n = 1; f = () => this.n; g = () => this.n; [k] = () => 1; [Symbol.iterator] = () => [this.n].values(); constructor() { this.m = this.m.bind(this); } m() {} }
     const make = () => { const a = new A(); delete a.f; delete a.m; delete a[k]; return a; };`,
    '[Object.keys(a).sort(), k in a, a.g(), a.g.name, a[Symbol.iterator].name, ...a]',
  ],
  "another instance's function field that has no use for `this`": [
    `class A { f = () => 1; g = function () { return this.n; }; } const make = () => Object.assign(new A(), new A(), { n: 2 });`,
    '[a.f(), a.g()]',
  ],
  ...Object.fromEntries(
    [
      ['an arrow field', 'f = () => this;'],
      ['a bound field', 'f = this.m.bind(this); m() { return this; }'],
      ['a bound method', 'constructor() { this.f = this.f.bind(this); } f() { return this; }'],
    ].map(([what, members]) => [
      `${what} of another instance`,
      [
        `class A { n = 1; ${members} } const make = () => { const b = new A(); return (b.clone = Object.assign(new A(), b, { n: 2 })); };`,
        '[a.n, a.f().n, a.f().clone === a, a.f().f === a.f]',
      ],
    ]),
  ),
  'a cause from Node': [
    `import { readFileSync } from 'node:fs'; const caught = (f) => { try { f(); } catch (e) { return e; } };
     class A extends Error { causes = [() => readFileSync('absent'), () => new URL('')].map(caught); }`,
    'a.causes.map((e) => [e.name, e.code])',
  ],
  attributes: [
    `class A { n = 1; constructor() { Object.defineProperty(this, 'id', { value: 2 }); Object.seal(this); } }`,
    '[Object.getOwnPropertyDescriptors(a), Object.isSealed(a)]',
  ],
  'properties on what its fields hold': [
    `const k = Symbol(); const more = (o) => Object.assign(o, { x: 1, [k]: 2 });
     class A { all = [[1], Array(300).fill(0), new Map([[1, 2]]), new Set([1]), new Date(5), new Error('e'), {}, Object.create(null), /a/, new URL('a:b'), Buffer.from('a'), new Int8Array(300), new ArrayBuffer(1)].map(more);
       match = /(?<l>b)/.exec('ab'); sticky = /a/g; hidden = Object.defineProperty({}, 'h', { value: 1 }); constructor() { this.sticky.test('aa'); } }`,
    '[a.all.map((o) => [o.x, o[k], o.constructor?.name, o.length ?? o.size, JSON.stringify(o)]), a.match.index, a.match.groups.l, a.sticky.lastIndex, a.hidden.h]',
  ],
  'properties on a bare Map, Date and DOMException': [
    `const make = () => [new Map([[1, 2]]), new Date(5), new DOMException('m', { name: 'AbortError', cause: 3 })].map((o) => Object.assign(o, { x: 1 }));`,
    '[a.map((o) => o.x), [...a[0]], +a[1], a[2] instanceof DOMException, a[2].code, a[2].cause]',
  ],
  ...Object.fromEntries(
    [
      ['DOMException', `'stopped', 'AbortError'`, '[a.name, a.message, a.code, typeof a.stack]'],
      ['RegExp', `'a+', 'gi'`, '[a.source, a.flags, a.test("A"), a.lastIndex]'],
      ['URL', `'http://a/b?c=1'`, 'a.searchParams.get("c")'],
      ['URLSearchParams', `'a=1&a=%26'`, '[...a]'],
      ['Float64Array', '[1.5, 2]', '[...a]'],
      ['DataView', 'new Uint8Array([1, 2, 3]).buffer, 1', '[a.byteLength, a.getUint8(0)]'],
      ['ArrayBuffer', '3', 'a.byteLength'],
      ['Number', 'NaN', 'String(a)'],
      ['String', `'ab'`, '[a.length, a[1]]'],
      ['Boolean', 'true', 'a.valueOf()'],
      ['AggregateError', `[1], 'm'`, '[a.errors, a.message]'],
      ['Array', '1, 2', '[...a]'],
    ].flatMap(([base, args, read]) =>
      ['', '#p = 1;'].map((member) => [
        `a subclass of ${base} ${member}`,
        [
          `class A extends ${base} { ${member} '007' = 2; constructor() { super(${args}); } }`,
          `[a instanceof A, a['007'], ${read}]`,
        ],
      ]),
    ),
  ),
};

const refused: Record<string, [code: string, message: string]> = {
  'a symbol that a function makes': [
    `class A { constructor() { this[Symbol('own')] = 1; } }`,
    'result[Symbol(own)] is kept under a symbol that the receiver cannot find',
  ],
  'a function in a WeakMap': [
    `const hooks = new WeakMap(); class A { constructor() { hooks.set(this, () => 1); } }`,
    'result (its entry in hooks) is a function',
  ],
  'a WeakMap that a function makes': [
    `const store = () => { const m = new WeakMap(); return (o, v) => m.set(o, v); }; const put = store(); class A { constructor() { put(this, 1); } }`,
    'result is an instance of A with state in a WeakMap',
  ],
  'a WeakMap that is made on first use': [
    `let m; class A { constructor() { (m ??= new WeakMap()).set(this, 1); } }`,
    'result is an instance of A with state in a WeakMap',
  ],
  'a closure': [
    `class A { constructor() { let n = 0; this.next = () => n++; } }`,
    'result.next is a function',
  ],
  'an accessor over a closure': [
    `class A { constructor() { let n = 0; Object.defineProperty(this, 'next', { get: () => n++ }); } }`,
    'result.next is an accessor of the instance itself',
  ],
  'a property of a function field': [
    `class A { f = () => this.f.n; constructor() { this.f.n = 1; } }`,
    'result.f is a function',
  ],
  'an arrow under a symbol of another instance': [
    `class A { [Symbol.iterator] = () => this; } const make = () => Object.assign(new A(), new A());`,
    'iterator)] is a function',
  ],
  'an arrow field that another instance has given away': [
    `class A { f = () => this; } const make = () => { const b = new A(), a = Object.assign(new A(), b); delete b.f; return a; };`,
    'result.f is a function that was made for another instance, which no longer holds it',
  ],
  'a Proxy': [
    `class A { constructor() { return new Proxy(this, { get: (o, k) => o[k] }); } }`,
    'whose constructor returns a Proxy',
  ],
  'a base class whose state cannot be read': [
    `class A extends WeakMap {}`,
    'whose base class WeakMap is not part of the app',
  ],
};

const cases = [...Object.values(crossing), ...Object.values(refused).map(([code]) => [code, '0'])];
const table = `${cases.map((_, at) => `import * as c${at} from './c${at}.js';`).join('')}
  const all = [${cases.map((_, at) => `c${at}`)}];`;
const folder = makeFolder(
  {
    'package.json': { type: 'module' },
    'segments/a.json': { './main': { run: { access: 'public' } } },
    'segments/b.json': { './maker': { make: { access: 'protected' } } },
    'segments/c.json': { './relay': { relay: { access: 'protected' } } },
    'src/keys.js': `export const key = Symbol('key');`,
    'src/maker.js': `${table} export async function make(at) { return all[at].create(); }`,
    // It imports none of the classes, and must pass their state on all the same.
    'src/relay.js': `import { make } from './maker.js'; export async function relay(at) { return make(at); }`,
    'src/main.js': `import { relay } from './relay.js'; ${table}
      export async function run(at) { return JSON.stringify(all[at].read(await relay(at))); }`,
    'node.js': `import { run } from './src/main.js';
      for (let at = 0; at < ${Object.keys(crossing).length}; at++) console.log(await run(at));`,
    ...Object.fromEntries(
      cases.map(([code, read], at) => [
        `src/c${at}.js`,
        `${code}\nexport const create = ${code.includes('const make') ? 'make' : '() => new A()'}, read = (a) => ${read};`,
      ]),
    ),
  },
  afterAll,
);
const answers = execFileSync(process.execPath, ['node.js'], { cwd: folder }).toString().split('\n');

let app;
beforeAll(async () => {
  app = await start({ app: folder, transport: 'inline' });
  return app.close;
});

test.each(Object.keys(crossing).map((name, at) => [name, at]))(
  'state crosses as it is under Node: %s',
  async (_, at) => expect(await app.call('run', at)).toBe(answers[at]),
);

test.each(Object.entries(refused).map(([name, [, message]], at) => [name, message, at]))(
  'the call fails by name for %s',
  (_, message, at) =>
    expect(app.call('run', Object.keys(crossing).length + at)).rejects.toThrow(message),
);
