import { readApp } from '@seamline/config';
import { makeFolder, type Files } from '@seamline/fixtures';
import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { analyseApp } from '../link/analyse-app';
import { checkBuild } from './check';

const open = { access: 'protected' };

/** Segments `a` and `b`, each of one module with a procedure of its name. */
const pair = (a: string, b: string, more: Files = {}): Files => ({
  'segments/a.json': { './a/a': { a: open } },
  'segments/b.json': { './b/b': { b: open } },
  'src/a/a.ts': a,
  'src/b/b.ts': b,
  ...more,
});

async function findingsIn(files: Files) {
  const folder = makeFolder(files);
  const findings = await checkBuild(await analyseApp(readApp(folder)), { types: false });
  return findings.map((each) => ({ ...each, at: `${relative(folder, each.file)}:${each.line}` }));
}

const summary = async (files: Files) =>
  (await findingsIn(files)).map(({ rule, at }) => `${rule} ${at}`);

test("what the loader runs otherwise than Node's is a warning", async () => {
  const files = pair(
    `import { x } from './all';\nexport async function a() { return [x, eval('x')]; }`,
    `export async function b() { return eval('1'); }`,
    {
      'src/a/all.ts': `export * from './one';\nexport * from './two';`,
      'src/a/one.ts': `export const x = 1, same = 1; export type T = 1;`,
      'src/a/two.ts': `export const x = 2; export { same } from './one'; export type T = 2;`,
    },
  );
  expect(await summary(files)).toEqual([
    'node-difference src/a/a.ts:2',
    'node-difference src/a/all.ts:2',
  ]);
});

test('an import that the build refuses is reported once', async () => {
  const files = pair(
    `const all = [];\nexport async function a() { all.push(1); }\nexport async function count() { return all.length; }`,
    `import { count } from '../a/a';\nexport async function b() { return count(); }`,
  );
  expect(await summary(files)).toEqual(['build src/b/b.ts:1']);
});

describe('warnings of the build', () => {
  test("a package's set-up that an importer does not run is a warning", async () => {
    const files = pair(
      `import days from 'days';\ndays.extend('utc');\nexport const show = () => days.utc();\nexport async function a() {}`,
      `import { show } from '../a/a';\nexport async function b() { return show(); }`,
      { 'node_modules/days/index.js': '' },
    );
    expect(await findingsIn(files)).toMatchObject([
      { at: 'src/b/b.ts:1', severity: 'warning', message: expect.stringContaining('sets days up') },
    ]);
  });

  test('decorators that expect their types get no warning', async () => {
    const code = (name: string) =>
      `class A {\n@mark id?: string }\nexport async function ${name}() {}`;
    const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };
    const files = pair(code('a'), code('b'));
    expect(await summary(files)).toEqual([]);
    expect(await summary({ ...files, 'tsconfig.json': { compilerOptions } })).toEqual([]);
  });
});

describe('the environment', () => {
  const inA = (code: string) =>
    pair(`${code}\nexport async function a() {}`, `export async function b() {}`);

  test.for([
    `process.env.MODE = 'a';`,
    `export const set = (name: string) => { (process.env as any)[name] ??= 'a'; };`,
    `delete globalThis.process.env.MODE;`,
    `Object.assign(process.env, { MODE: 'a' });`,
    `Reflect.deleteProperty(process.env, 'MODE');`,
    `export function set() { const { env } = process; env.MODE = 'a'; }`,
    `import { env as all } from 'node:process'; all.MODE = 'a';`,
    `import node from 'process'; const env = node.env; env.MODE = 'a';`,
    `process.loadEnvFile();`,
  ])('a write is a warning: %s', async (code) => {
    expect(await summary(inA(code))).toEqual(['changed-env src/a/a.ts:1']);
  });

  test('a write to TZ says what happens to the time zone', async () => {
    expect(await findingsIn(inA(`process.env.TZ = 'UTC';`))).toMatchObject([
      { severity: 'warning', message: expect.stringContaining('time zone') },
    ]);
  });

  test.for([
    `const copy = { ...process.env }; copy.MODE = process.env.OTHER;`,
    `export function set(process: any) { process.env.MODE = 'a'; }`,
    `let { MODE } = process.env; MODE = 'a';`,
    `process.env.TZ = 'UTC'; // seamline-ignore changed-env`,
  ])('nothing is found in: %s', async (code) => {
    expect(await summary(inA(code))).toEqual([]);
  });
});

describe('state', () => {
  const sharing = (library: string, use = 'use()') =>
    pair(
      `import { use } from '../lib';\nexport async function a() { return ${use}; }`,
      `import { use } from '../lib';\nexport async function b() { return ${use}; }`,
      {
        'src/lib.ts': library,
        ...Object.fromEntries(
          ['rxjs', 'mitt', 'stock'].map((name) => [`node_modules/${name}/index.js`, '']),
        ),
      },
    );
  const counter = `let n = 0;\nexport function use() { return ++n; }`;

  test.for([
    ['a variable', counter],
    ['a Map', `const seen = new Map();\nexport const use = () => seen.set(1, 2);`],
    ['a field', `const all: any = {};\nexport function use() { (all as any).n!.m = 1; }`],
    ['a static field', `class A { static n = 0; }\nexport const use = () => A.n++;`],
    ['a closure', `export const use = make();\nfunction make() { let n = 0; return () => n++; }`],
    [
      'an instance',
      `const s = new S();\nexport const use = () => s.put();\nclass S { #n = 0; put() { this.up(); } up() { this.#n++; } }`,
    ],
    [
      'an emitter',
      `import { EventEmitter } from 'node:events'; const bus = new EventEmitter();\nexport const use = () => bus.emit('x');`,
    ],
    ['a row', `const rows = [{ n: 0 }];\nexport function use() { rows.find(Boolean)!.n++; }`],
    ['a list in a Map', `const all = new Map();\nexport const use = () => all.get(1)?.push(2);`],
    [
      'an argument',
      `const log = [];\nexport const use = () => add(log), add = (to) => to.push(1);`,
    ],
    [
      'a store of the running call',
      `import { AsyncLocalStorage } from 'node:async_hooks'; const store = new AsyncLocalStorage();\nexport const use = () => store.getStore();`,
    ],
    [
      'a Subject',
      `import { Subject as S } from 'rxjs'; const all = new S();\nexport const use = () => all.next(1);`,
    ],
    [
      'a Subject in an object',
      `import * as rx from 'rxjs'; const on = { sold: new rx.ReplaySubject() };\nexport const use = () => on.sold;`,
    ],
    [
      'a Subject in a field',
      `import { Subject } from 'rxjs'; class Bus { all = new Subject(); } const bus = new Bus();\nexport const use = () => bus.all;`,
    ],
    [
      "a package's emitter",
      `import make from 'mitt'; const bus = make();\nexport const use = () => bus.on('x');`,
    ],
    [
      "a package's cache",
      `import { LRUCache } from 'stock'; const seen = new LRUCache();\nexport const use = () => seen.get(1);`,
    ],
    [
      "a package's instance that is written to",
      `import { Heap } from 'stock'; const due = new Heap();\nexport const use = () => due.push(1);`,
    ],
    [
      'a WeakMap of plain objects',
      `const seen = new WeakMap();\nexport const use = (row = {}) => seen.set(row, 1);`,
    ],
    ...[
      ['an exported function', `export const use = add;`],
      [
        'a handler that a function files',
        `const on = [], n = on.push(() => add(2));\nexport const use = () => on[n - 1]();`,
      ],
      ['a bound function', `export const use = add.bind(null, 2);`],
      [
        'a wrapped function',
        `import { promisify } from 'node:util';\nexport const use = promisify(add);`,
      ],
      ['a method', `class A { put() { add(2); } }\nexport const use = () => new A().put();`],
      ['a timer that has no name', `setInterval(add);\nexport const use = () => all;`],
      ['a timer', `const timer = setTimeout(add);\nexport const use = () => [all, timer];`],
    ].map(([name, more]) => [
      `a list that is filled at load, and by ${name}`,
      `const all = []; function add(n) { all.push(n); } add(1);\n${more}`,
    ]),
    [
      'an alias in a closure',
      `const all = []; function make() { const to = all; return () => to.push(1); }\nexport const use = () => make()();`,
    ],
    ['a timer', `let now = 0;\nsetInterval(() => now++);\nexport const use = () => now;`],
  ])('%s that two segments change is found where it is declared', async ([, library]) => {
    expect(await summary(sharing(library))).toEqual(['shared-state src/lib.ts:1']);
  });

  test.for([
    [
      'a table that a private function fills at load',
      `const t = {}; function add(k, f) { t[k] = f; } const a = add('a', () => 1); add('b', () => t.a());\nexport const use = () => [a, t.b()];`,
    ],
    [
      'a list that a callback fills at load',
      `const keys = []; const path = '/:id'.replace(/:(\\w+)/, (_, k) => keys.push(k));\nexport const use = () => [keys, path];`,
    ],
    [
      'a table that is only read',
      `const t = new Map([[1, 2]]);\nexport const use = () => t.get(1);`,
    ],
    [
      'a table that is filled while it loads',
      `const t = new Map();\nfunction put(k) { t.set(k, 1); }\nput(1);\n[2].forEach((k) => t.set(k, 1));\nexport const use = () => t.get(1);`,
    ],
    ['a variable that shadows', `let n = 0;\nexport function use() { let n = 1; return ++n; }`],
    ['a setter that nothing calls', `let n = 0;\nexport const set = () => n++, use = () => n;`],
    [
      'a table whose rows are copied',
      `const t = [{ n: 0 }];\nexport function use() { let { n } = t[0]; const row = { ...t.at(0) }; row.n = ++n; t.filter(Boolean).sort(); }`,
    ],
    [
      "a server's client",
      `import { RedisClient } from 'stock'; const kept = new RedisClient();\nexport const use = () => kept.set('a', 1);`,
    ],
    [
      "a package's instance that is only read",
      `import { Parser } from 'stock'; const parser = new Parser();\nexport const use = () => new Map().set(1, parser.parse(''));`,
    ],
    [
      'a WeakMap of instances',
      `const pins = new WeakMap();\nclass Card { constructor() { pins.set(this, 1); } }\nfunction reset(card: Card) { pins.set(card, 0); }\nexport const use = () => reset(new Card());`,
    ],
    [
      'a static WeakMap of instances',
      `class Card { static pins = new WeakMap(); constructor() { Card.pins.set(this, 1); } }\nexport const use = () => new Card();`,
    ],
    ['an enum', `enum Size { S }\nexport const use = () => Size.S;`],
    [
      'a value with an add method',
      `class M { constructor(readonly n = 0) {} add(n) { return new M(this.n + n); } }\nconst zero = new M();\nexport const use = () => zero.add(1);`,
    ],
  ])('%s is not state', async ([, library]) => {
    expect(await summary(sharing(library))).toEqual([]);
  });

  test('a barrel brings state to both, but only one uses it', async () => {
    const files = pair(
      `import { use } from '../lib';\nexport async function a() { return use(); }`,
      `import { one } from '../lib';\nexport async function b() { return one; }`,
      { 'src/lib.ts': `export * from './n';\nexport const one = 1;`, 'src/n.ts': counter },
    );
    expect(await summary(files)).toEqual([]);
  });

  test("another segment's unlisted module is found at the import", async () => {
    const [finding, ...rest] = await findingsIn(
      pair(
        `import { use } from './count';\nexport async function a() { return use(); }`,
        `\nimport * as count from '../a/count';\nexport async function b() { return count.use(); }`,
        { 'src/a/count.ts': counter },
      ),
    );
    expect(rest).toEqual([]);
    expect(finding).toMatchObject({
      at: 'src/b/b.ts:2',
      severity: 'error',
      message: expect.stringMatching(/b gets its own copy of "n" \(.*count.ts:1:5\).*state of a/),
      fix: 'Reach it through a procedure of a.',
    });
  });

  test('so is a plain function that takes state out of a listed module', async () => {
    const files = pair(
      `${counter}\nexport async function a() { return use(); }`,
      `import { use } from '../a/a';\nexport async function b() { return use(); }`,
    );
    expect(await summary(files)).toEqual(['shared-state src/b/b.ts:1']);
  });

  test('middleware counts as a user, and resources and set-up do not', async () => {
    const guard = `import { use } from './lib';\nexport default { handle: (r, next) => (use(), next()) };`;
    const withGuard = {
      ...sharing(counter),
      'src/b/b.ts': `export async function b() {}`,
      'src/guard.ts': guard,
      'seamline.json': { middleware: './src/guard' },
    };
    expect((await findingsIn(withGuard))[0].message).toContain('a and gateway');
    const resource = { ...sharing(counter), 'seamline.json': { resources: './src/lib' } };
    expect(await summary(resource)).toEqual([]);
    const setUp = {
      ...sharing(`let db;\nexport const open = () => { db = {}; }, use = () => db;`),
      'src/up.ts': `import { open } from './lib';\nopen();`,
      'seamline.json': { setUp: './src/up' },
    };
    expect(await summary(setUp)).toEqual([]);
  });

  test('replicas, and a module that two segments list, copy it too', async () => {
    const files = pair(
      `let n = 0;\nexport async function a() { n++; }`,
      `export async function b() {}`,
    );
    expect(await summary(files)).toEqual([]);
    const replicas = { groups: { all: ['a', 'b'] }, replicas: { all: 2 } };
    expect(await summary({ ...files, 'seamline.json': replicas })).toEqual([
      'replicated-state src/a/a.ts:1',
    ]);
    expect(await summary({ ...files, 'segments/c.json': files['segments/a.json'] })).toEqual([
      'shared-state src/a/a.ts:1',
    ]);
  });
});

describe('arguments', () => {
  const taking = (code: string) => pair(code, `export async function b() {}`);
  const body = (code: string) => taking(`export async function a(x: any) {\n${code}\n}`);

  test.for([
    'x.total = 1;',
    '(x as any).lines!.push(1);',
    'delete x?.a;',
    'Object.assign(x, {});',
    'return x.sort();',
    'x.seen.add(1);',
    'x ??= {}; x.n++;',
    'for (const line of x.lines) line.price = 0;',
    'x.lines.forEach(({ tags }) => tags.pop());',
    'const { lines } = x; lines.length = 0;',
  ])('%s changes one', async (code) => {
    expect(await summary(body(code))).toEqual(['changed-argument src/a/a.ts:2']);
  });

  test.for([
    'x = x + 1; x++;',
    'x = [...x]; x.sort();',
    'const y = { ...x }; y.n = 1;',
    'return x.add(1);',
    'return x.slice().sort();',
    '[1].forEach((x) => { x.n = 1; });',
    'const { a, ...rest } = x; rest.n = 1;',
    'const y = {}; y[x.key] = 1; Object.assign(y, x);',
    'let { n } = x; n++;',
  ])('%s does not', async (code) => {
    expect(await summary(body(code))).toEqual([]);
  });

  test('a change is followed into a wrapper, a helper and a method', async () => {
    const wrapped = `const w = (f) => f;\nexport const a = w(async (x) => tidy(1, x));\nfunction tidy(n, y) { tidy(n, y); y.n = n; }`;
    expect(await summary(taking(wrapped))).toEqual(['changed-argument src/a/a.ts:3']);
    const method = `class Cart { n = 0; grow() { this.n++; } size() { return this.n; } }\nexport async function a(cart: Cart) { cart.size();\ncart.grow(); }`;
    expect(await summary(taking(method))).toEqual(['changed-argument src/a/a.ts:3']);
  });
});

describe('calls', () => {
  const calling = (code: string) =>
    pair(
      `import { b } from '../b/b'; import * as all from '../b/b';\nexport async function a(xs) { ${code} }\nasync function near() {} async function far() { return b(); }`,
      `export async function b() {}`,
    );

  test.for([
    'for (const x of xs) await b();',
    'while (await all.b());',
    'for (;;) try { xs = [await far()]; } catch {}',
  ])('%s waits on every turn', async (code) => {
    expect(await summary(calling(code))).toEqual(['call-in-loop src/a/a.ts:2']);
  });

  test.for([
    'for (const x of await b()) await near();',
    'for (const b of xs) await b(); await all.b();',
    'const ys = []; for (const x of xs) ys.push(async () => await b());',
    'await Promise.all(xs.map(() => b()));',
  ])('%s does not', async (code) => {
    expect(await summary(calling(code))).toEqual([]);
  });

  test('a ring is reported once', async () => {
    const findings = await findingsIn(
      pair(
        `import { b } from '../b/b';\nexport async function a() { return b(); }`,
        `import { a } from '../a/a';\nexport async function b() { return a(); }`,
      ),
    );
    expect(findings).toMatchObject([
      { rule: 'cycle', severity: 'warning', message: expect.stringContaining('a → b → a') },
    ]);
  });
});

describe('waivers', () => {
  const twice = (comment: string, after = '') =>
    pair(
      `export async function a(x) {\n${comment}\nx.n = 1; ${after}\n}`,
      `export async function b(x) { x.n = 1; }`,
    );
  const other = 'changed-argument src/b/b.ts:1';

  test.for([
    ['// seamline-ignore changed-argument', ''],
    ['/* seamline-ignore cycle, changed-argument: nobody looks */\r\n// More words.\r\n', ''],
    ['', '// seamline-ignore changed-argument -- nobody looks'],
  ])('%j %j waives that one finding', async ([comment, after]) => {
    expect(await summary(twice(comment, after))).toEqual([other]);
  });

  test.for([
    '// seamline-ignore cycle',
    `'// seamline-ignore changed-argument';`,
    'x; // seamline-ignore changed-argument',
  ])('%s does not', async (comment) => {
    expect(await summary(twice(comment))).toEqual(['changed-argument src/a/a.ts:3', other]);
  });

  test('a misspelt rule is pointed out', async () => {
    const [first] = await findingsIn(twice('// seamline-ignore changed-arguments'));
    expect(first).toMatchObject({ rule: 'waiver', fix: 'Did you mean "changed-argument"?' });
  });
});
