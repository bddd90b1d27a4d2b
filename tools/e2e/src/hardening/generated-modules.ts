import fc from 'fast-check';
import type { Modules } from './tricky-modules';

/** An import, a renamed one, a top-level name, and two globals that the compiler redirects. */
const name = fc.constantFrom('a', 'b', 'own', 'Math', 'process');

const read = fc
  .tuple(name, name, fc.nat(7))
  .map(([x, y, form]) =>
    [
      x,
      `{ ${x} }.${x}`,
      `{ ${y}: ${x} }.${y}`,
      `(({ k = ${x} }) => k)({})`,
      `((${y}) => ${x})('parameter')`,
      `new (class { ${y} = ${x}; })().${y}`,
      `new (class { #${y} = ${x}; get ${y}() { return this.#${y}; } })().${y}`,
      `((_, v) => v)\`\${${x}}\``,
    ].at(form),
  )
  .map((expression) => `see(() => (${expression}));`);

/** Each opens a scope that may declare `x`. `head` runs in it or just outside it, and `body` in it. */
const scopes: ((x: string, head: string, body: string) => string)[] = [
  (x, head, body) => `{ ${head} let ${x} = 'let'; ${body} }`,
  (x, head, body) => `{ ${head} function ${x}() {} ${body} }`,
  (x, head, body) => `{ ${head} class ${x} { static { ${body} } } }`,
  (x, head, body) => `(class ${x} { static [(() => { ${head} })()] = 1; static { ${body} } });`,
  (x, head, body) => `(function ${x}(_ = (() => { ${head} })()) { ${body} })();`,
  (x, head, body) => `((_ = (() => { ${head} })()) => { ${body} if (1) { var ${x} = 'var'; } })();`,
  (x, head, body) =>
    `(({ k: [${x}] }, _ = (() => { ${head} })()) => { ${body} })({ k: ['deep'] });`,
  (x, head, body) => `((...${x}) => { ${head} ${body} })();`,
  (x, head, body) => `for (const ${x} of [(() => { ${head} })(), 'of']) { ${body} }`,
  (x, head, body) => `for (let ${x} = 0; ${x} < 1; ${x}++) { ${head} ${body} }`,
  (x, head, body) => `try { ${head} throw { ${x}: 'caught' }; } catch ({ ${x} }) { ${body} }`,
  (x, head, body) => `switch ((() => { ${head} })()) { default: const ${x} = 'case'; ${body} }`,
  (x, head, body) => `(class { static { ${head} var ${x} = 'static'; } static { ${body} } });`,
  (x, head, body) => `({ set ${x}(${x}) { ${head} ${body} } }).${x} = 'set';`,
  (x, head, body) => `(() => { ${x}: { ${head} break ${x}; } })(); ${body}`,
  (x, head, body) =>
    `new (class { constructor(${x} = 'default', _ = (() => { ${head} })()) { ${body} } })();`,
];

function block(depth: number): fc.Arbitrary<string> {
  if (depth === 0) return read;
  const inner = block(depth - 1);
  const scope = fc
    .tuple(fc.constantFrom(...scopes), name, read, inner)
    .map(([open, x, head, body]) => open(x, head, body));
  return fc
    .array(fc.oneof(read, scope, scope), { minLength: 1, maxLength: 3 })
    .map((each) => each.join('\n'));
}

/** Nested scopes of every kind that shadow the same few names, and note what each mention finds. */
export function shadowing(seed: number): Modules {
  const blocks = fc.sample(block(3), { seed, numRuns: 20 });
  return {
    lib: `export const a = 'import a', c = 'import c';`,
    main: `import { a, c as b } from './lib.js';
      const own = 'own';
      export function probe() {
        const seen = [];
        function see(get) {
          try { const it = get(); seen.push(typeof it === 'function' ? 'function' : String(it)); }
          catch (error) { seen.push(error.name); }
        }
        ${blocks.join('\n')}
        return seen;
      }`,
  };
}

/** Modules that import and re-export each other at random, cycles included, and note what they find as they load. */
export function tangle(seed: number): Modules {
  const count = 6;
  const edges = fc.array(fc.tuple(fc.nat(count - 1), fc.nat(4)), { minLength: 1, maxLength: 3 });
  const modules = fc.sample(edges, { seed, numRuns: count }).map((each, me) => {
    const lines = each.map(([to, form], at) => {
      const from = `from './m${to}.js';`;
      return [
        `import { v${to} as i${at} } ${from} see(() => i${at});`,
        `import * as i${at} ${from} see(() => i${at}.f${to}());`,
        `import i${at} ${from} see(() => i${at});`,
        `export * ${from}`,
        `export { v${to} as r${me}${at} } ${from}`,
      ][form];
    });
    const code = `import { see } from './log.js'; ${lines.join('\n')}
      export ${['let', 'var', 'const'][me % 3]} v${me} = ${me};
      export function f${me}() { return v${me}; }
      export default 'd${me}';
      see(() => 'ran ${me}');`;
    return [`m${me}`, code];
  });
  return {
    ...Object.fromEntries(modules),
    log: `export const seen = []; export function see(get) { try { seen.push(get()); } catch (error) { seen.push(error.name); } }`,
    main: `import * as first from './m0.js'; import './m1.js'; import { seen } from './log.js';
      export const probe = () => [seen, Object.entries(first).sort()];`,
  };
}
