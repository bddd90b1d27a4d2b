import assert from 'node:assert';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, preview } from './index';

const dialect = {
  classes: { idOf: () => undefined, find: () => undefined },
  codecs: [],
  depth: 1000,
};
const there = (value) => decode(structuredClone(encode(value, dialect)), dialect);
const twice = {};

test.each([
  [undefined, ''],
  [{ a: [1, 'b', null] }, '{"a":[1,"b",null]}'],
  [[undefined], '![[0,[3]]]'],
  [[twice, twice], '![[0,{},[1,1]]]'],
  [new Map([[1, new Set([2])]]), '![[5,1,[6,2]]]'],
  [new Date(5), '![[11,5]]'],
  [Buffer.from('a'), '![[7,"Buffer",0]]'],
  [{ n: 1n }, '![{"n":[2,0]},{"json":["1"],"meta":{"values":{"0":["bigint"]},"v":1}}]'],
])('%o is written as %s', (value, text) => {
  expect(encode(value, dialect).text).toBe(text);
  assert.deepStrictEqual(there(value), value);
});

test('any graph comes back with the same sharing and cycles', () => {
  const kinds = [() => [], () => ({}), () => new Map(), () => new Set(), () => new Error('e')];
  const link = (from, to, name) => {
    if (Array.isArray(from)) from.push(to);
    else if (from instanceof Map) from.set(name, to);
    else if (from instanceof Set) from.add(to);
    else from[name] = to;
  };
  const shape = (nodes) =>
    nodes.map((node) =>
      [...(node.values?.() ?? Object.values(node))].map((each) => nodes.indexOf(each)),
    );
  const graphs = fc.tuple(
    fc.array(fc.nat(4), { minLength: 1, maxLength: 40 }),
    fc.array(fc.tuple(fc.nat(), fc.nat())),
  );
  fc.assert(
    fc.property(graphs, ([picks, edges]) => {
      const nodes = picks.map((pick) => kinds[pick]());
      edges.forEach(([from, to], index) =>
        link(nodes[from % nodes.length], nodes[to % nodes.length], `k${index}`),
      );
      expect(shape(there(nodes))).toEqual(shape(nodes));
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('an error from a package crosses as its nearest built-in, with what it can bring', () => {
  class HttpError extends TypeError {
    override name = 'HttpError';
    request = { url: '/a', abort() {} };
  }
  const error = there(new HttpError('refused'));
  expect(error).toBeInstanceOf(TypeError);
  expect(error).toMatchObject({
    name: 'HttpError',
    message: 'refused',
    request: { url: '/a', abort: '[a function]' },
  });
  expect(there(AbortSignal.abort().reason)).toMatchObject({ name: 'AbortError', code: 20 });
});

test("a package's object in an error keeps its plain data, but not for outside callers", () => {
  class Fields {
    'retry-after' = '3';
    _raw = 'internal';
  }
  class Reply {
    body = 'x'.repeat(100_000);
    nested = { fields: new Fields(), at: new Date(0), self: this };
    statusCode = 429;
    get slow() {
      throw new Error('It must not be read.');
    }
  }
  class HttpError extends Error {
    config = { headers: new Fields() };
    response = new Response(null, { status: 429, headers: { 'retry-after': '3' } });
    reply = new Reply();
    many = Array.from({ length: 5000 }, () => new Reply());
  }
  const error = there(there(new HttpError()));
  expect({ ...error.config.headers }).toEqual({ 'retry-after': '3' });
  expect([error.response.status, error.response.headers.get('retry-after')]).toEqual([429, '3']);
  expect({ ...error.reply }).toEqual({
    body: '[too large to be sent with an error]',
    nested: { fields: { 'retry-after': '3' }, at: new Date(0), self: expect.any(String) },
    statusCode: 429,
  });
  expect(error.many.at(-1)).toBe('[an instance of Reply, which is not a class of the app]');

  const payload = encode([error, { ...error.config }], dialect);
  const outside = decode(payload, { ...dialect, facesOutside: true });
  expect(outside[1].headers).toBe('[an instance of Fields, which is not a class of the app]');
  expect(JSON.stringify(outside) + preview(payload)).not.toMatch(/retry-after|429/);
});

test('a regular expression goes on from where it stopped', () => {
  const pattern = /a/g;
  pattern.test('aa');
  expect(there([/b/g, pattern, pattern]).map(({ lastIndex }) => lastIndex)).toEqual([0, 1, 1]);
});

test.each([() => Buffer.alloc('1'), () => assert.equal(1, 2), () => new URL('')])(
  "one of Node's errors reads the same as text: %s",
  (fail) => {
    expect.assertions(2);
    try {
      fail();
    } catch (error) {
      const copy = there(there(error));
      expect(String(copy)).toBe(String(error));
      expect(copy).toBeInstanceOf(error instanceof TypeError ? TypeError : Error);
    }
  },
);

test("another realm's data crosses as this one's, and its classes do not", () => {
  const code =
    '({ list: [1, { at: new Date(0) }], map: new Map([[1, new Set([2])]]), error: new TypeError("e") })';
  assert.deepStrictEqual(there(runInNewContext(code)), {
    list: [1, { at: new Date(0) }],
    map: new Map([[1, new Set([2])]]),
    error: new TypeError('e'),
  });
  expect(() => there(runInNewContext('new (class Map {})()'))).toThrow('not a class of the app');
});

test('the deepest value that is allowed does not overflow the stack', () => {
  let value: unknown = new Date(0);
  for (let level = 0; level < 1000; level++) value = new Map([['a', value]]);
  expect(encode(there(value), dialect)).toEqual(encode(value, dialect));
  expect(() => encode([value], dialect)).toThrow('nested more than 1000 levels');
});
