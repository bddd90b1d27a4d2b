import type { Files } from '../fixtures';

const list = (names: string, options: object = {}) =>
  Object.fromEntries(names.split(' ').map((name) => [name, { access: 'protected', ...options }]));

/** `caller` makes each call to `callee`, some by way of `middle`, and reports what it saw as plain data. */
export const app: Files = {
  'seamline.json': {
    limits: { depth: 50, messageBytes: 3_000_000, hops: 6, pending: 200 },
    codecs: './src/codecs',
  },
  'segments/caller.json': {
    './caller/values': list('roundTrip failure mutate uncrossable unseenClass'),
    './caller/calls': list(
      'many follow timeOut retry overload bounce fireAndForget counts sized nested deadlines',
    ),
  },
  'segments/middle.json': { './middle/relay': list('relay relayTimeout ping') },
  'segments/callee.json': {
    './callee/values': list('echo withDefault raise change broken makeTicket'),
    './callee/calls': {
      ...list('add who whenAborted wait open pong note noted count runsOf timeLeft'),
      hang: { access: 'protected', timeout: 200 },
      thirdTime: { access: 'protected', timeout: 200, idempotent: true },
    },
  },
  'src/codecs.ts': `
    export default [{
      name: 'params',
      isApplicable: (value: unknown) => value instanceof URLSearchParams,
      serialize: (value: URLSearchParams) => [...value],
      deserialize: (pairs: [string, string][]) => new URLSearchParams(pairs),
    }];`,
  'src/shared/counter.ts': `let count = 0; export const bump = () => ++count;`,
  'src/shared/classes.ts': `
    import { Conflict } from 'seamline';
    export let constructed = 0;
    export class Account {
      #secret: string;
      #opened: Date;
      #serial = ++constructed;
      constructor({ secret }: { secret: string }, public owner = 'nobody') {
        this.#secret = secret;
        this.#opened = new Date();
      }
      #stamp() { return this.#opened.getTime(); }
      state(): unknown[] { return [this.#secret, this.#stamp(), this.#serial, this.owner]; }
      greet = () => 'I am ' + this.owner;
    }
    export class Savings extends Account {
      #secret = 'inner';
      #linked = new Map<string, Account>();
      link(account: Account) { this.#linked.set('main', account).set('self', this); return this; }
      override state() {
        return [...super.state(), this.#secret, this.#linked.get('main')!.state(), this.#linked.get('self') === this];
      }
    }
    export class Tally extends Map<string, number> { #label = 'tally'; state() { return [this.#label, ...this]; } }
    export class Rejections extends AggregateError {
      #step: string;
      constructor(step: string, errors: string[]) { super(errors, 'Several failed'); this.#step = step; }
      state() { return [this.#step, this.errors, this.message]; }
    }
    export class Frozen { constructor(readonly x: number) { Object.freeze(this); } }
    const stamped = (Base: any) => class extends Base { #at = Math.random(); state() { return this.#at; } };
    export const Stamped = stamped(Object);
    export class OutOfStock extends Conflict {
      constructor(readonly sku: string) { super('No ' + sku); }
    }`,
  'src/callee/ticket.ts': `
    (globalThis as any).ticketModuleRuns = ((globalThis as any).ticketModuleRuns ?? 0) + 1;
    const prefix = 'T-';
    export class Ticket { #n = 7; label() { return prefix + this.#n; } }`,
  'src/callee/values.ts': `
    import { readFileSync } from 'node:fs';
    import { OutOfStock } from '../shared/classes';
    import { Ticket } from './ticket';
    export async function echo(...values: unknown[]) { return values.length === 1 ? values[0] : values; }
    export async function withDefault(value: unknown = 'default') { return value; }
    export async function change(cart: { items: string[]; bytes: Buffer }) { cart.items.push('x'); cart.bytes[0] = 9; return cart; }
    export async function broken() { return { orders: [{ onDone() {} }] }; }
    export async function makeTicket() { return new Ticket(); }
    export async function raise(kind: string): Promise<never> {
      if (kind === 'subclass') throw new OutOfStock('thread');
      if (kind === 'causes') throw new TypeError('outer', { cause: new RangeError('inner', { cause: 42 }) });
      if (kind === 'aggregate') throw new AggregateError([new OutOfStock('a'), 'b'], 'both');
      if (kind === 'system') readFileSync('/no/such/file');
      if (kind === 'coded') Buffer.alloc(-1);
      throw 'just text';
    }`,
  'src/caller/values.ts': `
    import assert from 'node:assert';
    import { EventEmitter } from 'node:events';
    import * as callee from '../callee/values';
    import { relay } from '../middle/relay';
    import { Account, Frozen, OutOfStock, Rejections, Savings, Stamped, Tally, constructed } from '../shared/classes';

    const same = async (value: unknown) => assert.deepStrictEqual(await callee.echo(value), value);
    const sameState = async (value: any) => {
      const before = constructed;
      const back: any = await callee.echo(value);
      assert.strictEqual(Object.getPrototypeOf(back), Object.getPrototypeOf(value));
      assert.notStrictEqual(back, value);
      assert.deepStrictEqual(back.state(), value.state());
      assert.strictEqual(constructed, before);
      return back;
    };
    const cases: Record<string, () => Promise<unknown>> = {
      async 'private fields'() {
        assert.strictEqual((await sameState(new Account({ secret: 's' }, 'Ada'))).greet(), 'I am Ada');
      },
      'a subclass, with instances in a Map': () => sameState(new Savings({ secret: 'a' }).link(new Account({ secret: 'b' }))),
      'a subclass of AggregateError': () => sameState(new Rejections('pay', ['a', 'b'])),
      'a subclass of Map': () => sameState(new Tally([['a', 1]])),
      'a class that a function made': () => sameState(new Stamped()),
      'a frozen instance': async () => assert.ok(Object.isFrozen(await callee.echo(new Frozen(1)))),
      async 'falsy values'() {
        for (const value of [0, -0, NaN, false, '', null, undefined, Infinity, 10n ** 30n]) {
          await same(value);
          await same([value, { value }]);
        }
        assert.strictEqual(await callee.withDefault(undefined), 'default');
        assert.strictEqual(await callee.withDefault(null), null);
      },
      async 'sharing and cycles'() {
        const shared = { n: 1 };
        const [a, b] = (await callee.echo(shared, shared)) as unknown[];
        assert.ok(a === b);
        const ring: any = { at: new Date(0), set: new Set() };
        ring.self = ring;
        ring.again = ring.at;
        ring.set.add(ring);
        const back: any = await callee.echo(ring);
        assert.ok(back.self === back && back.set.has(back) && back.again === back.at);
      },
      async 'keys that look special'() {
        const text = '{"__proto__":{"polluted":1},"constructor":{"prototype":[9,"Error",{},[]]},"a.b":[1,0],"json":"!["}';
        await same(JSON.parse(text));
        await same(Object.assign(JSON.parse(text), { at: new Date(1) }));
        await same('![[3]]');
        assert.strictEqual(({} as any).polluted, undefined);
      },
      async 'bytes and dates'() {
        const whole = new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]);
        await same([Buffer.from('hi'), new BigInt64Array([-1n]), new Uint16Array(whole.buffer, 2, 2), whole.buffer]);
        await same(Buffer.alloc(2_000_000, 7));
        assert.ok(Number.isNaN(((await callee.echo(new Date(NaN))) as Date).getTime()));
        await same([new Date(5), /a/gi, new URL('https://example.test/a?b'), '\\ud800 \\u{1F9F5} é\\n']);
      },
      'a class that codecs covers': async () => assert.strictEqual(String(await callee.echo(new URLSearchParams('a=1'))), 'a=1'),
    };
    export async function roundTrip(name: string) {
      await cases[name]!();
      return 'same';
    }

    const describe = (e: any): unknown => e instanceof Error
      ? { type: e.constructor.name, ours: e instanceof OutOfStock, name: e.name, message: e.message, stack: e.stack,
          status: (e as any).status, sku: (e as any).sku, code: (e as any).code,
          cause: describe(e.cause), errors: (e as any).errors?.map(describe) }
      : e;
    export async function failure(kind: string) {
      try {
        await relay(kind);
      } catch (error) {
        return describe(error);
      }
    }
    export async function mutate() {
      const cart = { items: ['a'], bytes: Buffer.from([1]) };
      const call = callee.change(cart);
      cart.items.push('after the call');
      const back = await call;
      return { mine: [cart.items, cart.bytes[0]], theirs: [back.items, back.bytes[0]] };
    }
    export async function uncrossable() {
      class Bus extends EventEmitter {}
      const calls = [callee.echo(1), callee.broken(), callee.withDefault({ a: new EventEmitter() }), callee.echo(new Bus()), callee.echo(2)];
      return Promise.all(calls.map((call) => call.catch((error) => error.message)));
    }
    export async function unseenClass() {
      const runs = (globalThis as any).ticketModuleRuns;
      const label = (await callee.makeTicket()).label();
      return { label, ranItsModule: runs !== (globalThis as any).ticketModuleRuns };
    }`,
  'src/middle/relay.ts': `
    import { hang, pong, who } from '../callee/calls';
    import { raise } from '../callee/values';
    export async function relay(kind: string) { return kind === 'who' ? await who() : await raise(kind); }
    export async function relayTimeout() { await hang('relayed'); }
    export async function ping(): Promise<void> { await pong(); }`,
  'src/callee/calls.ts': `
    import { context } from 'seamline';
    import { ping } from '../middle/relay';
    import { bump } from '../shared/counter';
    const gates = new Map<string, { promise: Promise<unknown>; open(value?: unknown): void }>();
    const gate = (name: string) => {
      let open!: (value: unknown) => void;
      if (!gates.has(name)) gates.set(name, { promise: new Promise((resolve) => (open = resolve)), open });
      return gates.get(name)!;
    };
    const runs = new Map<string, number>();
    const ran = (name: string) => runs.set(name, (runs.get(name) ?? 0) + 1).get(name)!;

    export async function add(a: number, b: number) { return a + b; }
    export async function who() { return { caller: context().caller, traceId: context().traceId }; }
    export async function timeLeft() { return context().deadline - Date.now(); }
    export async function hang(name: string) {
      ran(name);
      const { signal } = context();
      const aborted = () => gate(name).open(signal.reason.name);
      if (signal.aborted) aborted();
      else signal.addEventListener('abort', aborted);
      await new Promise(() => {});
    }
    export async function whenAborted(name: string) { return gate(name).promise; }
    export async function thirdTime(bytes: Buffer) {
      if (ran('thirdTime') < 3) await new Promise(() => {});
      return bytes.toString();
    }
    export async function runsOf(name: string) { return runs.get(name); }
    export async function wait(name: string) { await gate(name).promise; }
    export async function open(name: string) { gate(name).open(); }
    export async function pong(): Promise<void> { await ping(); }
    export async function note(name: string) { gate(name).open(context().traceId); }
    export async function noted(name: string) { return gate(name).promise; }
    export async function count() { return bump(); }`,
  'src/caller/calls.ts': `
    import { context, detached, TransportError } from 'seamline';
    import * as callee from '../callee/calls';
    import { echo } from '../callee/values';
    import { ping, relay, relayTimeout } from '../middle/relay';
    import { bump } from '../shared/counter';
    const facts = (e: any) => ({ name: e.name, status: e.status, message: e.message, mayHaveRun: e.mayHaveRun, ours: e instanceof TransportError });

    export async function many(count: number) { return Promise.all(Array.from({ length: count }, (_, n) => callee.add(n, n))); }
    export async function follow() { return { traceId: context().traceId, direct: await callee.who(), relayed: await relay('who') }; }
    export async function deadlines() { return { mine: context().deadline - Date.now(), theirs: await callee.timeLeft() }; }
    export async function timeOut() {
      const direct = await callee.hang('direct').catch(facts);
      const escaped = await relayTimeout().catch(facts);
      return { direct, escaped, reason: await callee.whenAborted('direct'), runs: await callee.runsOf('direct') };
    }
    export async function retry() { return [await callee.thirdTime(Buffer.from('kept')), await callee.runsOf('thirdTime')]; }
    export async function overload(count: number) {
      const calls = Array.from({ length: count }, () => callee.add(1, 1).catch(facts));
      return (await Promise.all(calls)).filter((each) => each !== 2);
    }
    export async function bounce() { return ping().catch(facts); }
    export async function fireAndForget() {
      void detached(async () => { await callee.wait('go'); await callee.note('detached'); });
      void callee.wait('go').then(() => callee.note('late'));
      return context().traceId;
    }
    export async function counts() { return [bump(), bump(), await callee.count()]; }
    export async function sized(bytes: number) { return echo('x'.repeat(bytes)).then((text: any) => text.length, facts); }
    export async function nested(depth: number) {
      let value: unknown = 1;
      for (let level = 0; level < depth; level++) value = [value];
      return echo(value).then(() => 'crossed', facts);
    }`,
};
