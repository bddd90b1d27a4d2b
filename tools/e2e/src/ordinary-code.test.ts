import { expect, test } from 'vitest';
import { startApp } from './fixtures';

const open = { access: 'public' };

test("a computed path or URL leads to the segment's own module, and never to a copy of another's", async () => {
  const app = await startApp({
    'segments/a.json': { './a': { own: open, other: open } },
    'segments/b.json': { './b': { count: open } },
    'src/b.js': `export async function count() { return 1; }`,
    'src/state.js': `export const state = {};`,
    'src/a.js': `
      import { state } from './state.js';
      const load = (specifier) => import(specifier);
      export async function own() { return (await load(import.meta.dirname + '/state.js')).state === state; }
      export async function other() { await load(new URL('./b.js', import.meta.url)); }`,
  });
  expect(await app.call('own')).toBe(true);
  await expect(app.call('other')).rejects.toThrow('b.js", which is not part of a.');
});

test.each([
  ['module', ['undefined', 'undefined', 'string']],
  ['commonjs', ['function', 'string', 'string']],
])('a test for CommonJS in a package of the type %s gives %j', async (type, expected) => {
  const app = await startApp({
    'package.json': { type },
    'segments/a.json': { './a': { run: open } },
    'src/a.ts': `export async function run() { return [typeof require, typeof __dirname, typeof __filename.trim()]; }`,
  });
  expect(await app.call('run')).toEqual(expected);
});

test('a stub has the length and the class of its procedure', async () => {
  const app = await startApp({
    'segments/a.json': { './a': { run: open } },
    'segments/b.json': { './b': { add: open, count: open, service: open } },
    'src/b.ts': `
      export async function add(this: void, a: number, b?: number, c = 1, d?: number) {}
      export async function* count({ to }: { to: number }, ...more: number[]) {}
      export const service = { async find(id: string) {} };`,
    'src/a.ts': `import { add, count, service } from './b';
      export async function run() { return [add, count, service.find].map((f) => f.length + f.constructor.name); }`,
  });
  expect(await app.call('run')).toEqual([
    '2AsyncFunction',
    '1AsyncGeneratorFunction',
    '1AsyncFunction',
  ]);
});

test('a polyfill of a global is seen by a segment that shares its thread', async () => {
  const app = await startApp({
    'segments/a.json': { './a': { run: open } },
    'node_modules/polyfill/index.js': `module.exports = (work) => {
      const before = Object.getOwnPropertyDescriptor(globalThis, 'WebSocket');
      globalThis.WebSocket = 'polyfill';
      try { return work(); } finally { before ? Object.defineProperty(globalThis, 'WebSocket', before) : delete globalThis.WebSocket; }
    };`,
    'src/a.ts': `import during from 'polyfill'; export async function run() { return during(() => WebSocket); }`,
  });
  expect(await app.call('run')).toBe('polyfill');
});

test('an arrow field of another instance keeps its `this`, also where fields are assigned', async () => {
  const app = await startApp({
    'tsconfig.json': { compilerOptions: { useDefineForClassFields: false } },
    'segments/a.json': { './a': { run: open } },
    'src/a.ts': `
      class Tag { describe = () => this.name; constructor(readonly name: string) {} }
      export async function run(isCopied: boolean) {
        const tag = new Tag('a');
        if (isCopied) tag.describe = new Tag('b').describe;
        return tag;
      }`,
  });
  expect((await app.call<{ describe(): string }>('run', false)).describe()).toBe('a');
  expect((await app.call<{ describe(): string }>('run', true)).describe()).toBe('b');
});

test.each(['a module that is shared', "the thrower's module"])(
  'an error that is declared with a function in %s keeps its class',
  async (home) => {
    const errors = `
      import util, { inherits } from 'node:util';
      export function Created(message) { this.message = message; this.retry = () => {}; }
      Created.prototype = Object.create(Error.prototype);
      Created.prototype.explain = function () { return 'because ' + this.message; };
      export function Inherited(message) { Error.captureStackTrace(this); this.message = message; }
      util.inherits(Inherited, Created);
      export const Linked = function (message) { this.message = message; };
      Object.setPrototypeOf(Linked.prototype, Created.prototype);
      function hidden(message) { this.message = message; }
      inherits(hidden, Inherited);
      hidden.prototype.explain = () => 'hidden';
      export const make = (at) => new [Created, Inherited, Linked, hidden][at]('m');`;
    const isShared = home.includes('shared');
    const app = await startApp({
      'segments/a.json': { './a': { run: open } },
      'segments/b.json': { './b': { fail: open } },
      'segments/c.json': { './c': { relay: open } },
      'src/errors.js': errors,
      'src/b.js': `${isShared ? `import { make } from './errors.js';` : errors}
        export async function fail(at) { throw make(at); }`,
      'src/c.js': `import { fail } from './b.js'; export async function relay(at) { await fail(at); }`,
      'src/a.js': `import { relay } from './c.js';
        import { Created, Inherited, Linked } from './${isShared ? 'errors' : 'b'}.js';
        export async function run(at) {
          const error = await relay(at).catch((thrown) => thrown);
          return [error.explain(), ...[Created, Inherited, Linked].map((type) => error instanceof type)];
        }`,
    });
    expect(await Promise.all([0, 1, 2, 3].map((at) => app.call('run', at)))).toEqual([
      ['because m', true, false, false],
      ['because m', true, true, false],
      ['because m', true, false, true],
      ['hidden', true, true, false],
    ]);
  },
);

test('a function field is made anew only while it holds what its class put there', async () => {
  const app = await startApp({
    'segments/a.json': { './a': { run: open } },
    'segments/b.json': { './b': { echo: open } },
    'src/b.ts': `export async function echo(column) { return column; }`,
    'src/a.ts': `
      import { echo } from './b';
      class Column {
        title = 'Price';
        format = () => 'default';
        onShow = this.show.bind(this);
        constructor(options) { Object.assign(this, options); }
        show() { return this.title; }
      }
      export async function run(isCustom: boolean) {
        const column = await echo(new Column(isCustom ? { format: () => 'custom' } : {}));
        return [column.format(), column.onShow()];
      }`,
  });
  expect(await app.call('run', false)).toEqual(['default', 'Price']);
  await expect(app.call('run', true)).rejects.toThrow('column.format is a function');
});
