import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { repository, type Files } from '../fixtures';

const list = (names: string, access = 'protected') =>
  Object.fromEntries(names.split(' ').map((name) => [name, { access }]));

const installed =
  'decimal.js big.js dayjs luxon temporal-polyfill @js-temporal/polyfill bson neverthrow zod zod3 axios pg postgres kysely superjson';

/** @param aliases the installed package that stands behind a name, if it is another */
export function linkPackages(folder: string, aliases: Record<string, string> = {}) {
  for (const name of installed.split(' ')) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(repository, 'node_modules', aliases[name] ?? name), link, 'junction');
  }
}

/** `sender` has the packages. `mirror` imports none but superjson, and sends each value back. */
export const packageApp: Files = {
  'segments/sender.json': {
    './sender/cases': list('check parse'),
    './sender/shown': list('shown', 'public'),
  },
  'segments/mirror.json': { './mirror/mirror': list('echo raise describe reasonOf recognise') },
  'node_modules/vendor/package.json': { name: 'vendor', version: '1.0.0' },
  'node_modules/vendor/index.js': `
    class Declined extends Error {
      constructor({ reason }) { super(reason); this.reason = reason; }
      explain() { return 'because ' + this.reason; }
    }
    class Hidden extends Declined {}
    class Sealed extends Error { #code = 7; get status() { return this.#code; } }
    class Point { constructor(x, secret) { this.x = x; this.secret = secret; } }
    class Handle { #id; constructor(id) { this.#id = id; } get id() { return this.#id; } }
    module.exports = { errors: { Declined }, Sealed, Point, Handle, hidden: () => new Hidden({ reason: 'r' }) };`,
  'src/shared/registered.ts': `
    import SuperJSON, { registerSymbol } from 'superjson';
    import { Handle, Point } from 'vendor';
    export const pending = Symbol('pending');
    export class Pixel extends Point {}
    registerSymbol(pending);
    SuperJSON.registerClass(Pixel, { allowProps: ['x'] });
    SuperJSON.registerCustom(
      { isApplicable: (value) => value instanceof Handle, serialize: ({ id }) => id, deserialize: (id) => new Handle(id) },
      'handle',
    );`,
  'src/mirror/mirror.ts': `
    import { Pixel, pending } from '../shared/registered';
    export async function echo(value: unknown) { return value; }
    export async function raise(error: unknown) { throw error; }
    export async function describe(value: any, method: string) { return String(await value[method]()); }
    export async function recognise(pixel: unknown, state: unknown) { return pixel instanceof Pixel && state === pending; }
    export async function reasonOf({ signal }: { signal: AbortSignal }) {
      if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
      return signal.reason;
    }`,
  'src/sender/shown.ts': `
    import Decimal from 'decimal.js';
    import { Long } from 'bson';
    import { Handle } from 'vendor';
    import '../shared/registered';
    export async function shown(): Promise<unknown> {
      return [new Decimal('0.10'), Long.fromString('9007199254740993'), new URLSearchParams('a=1'), new File(['hi'], 'a.txt'), new Handle(4)];
    }`,
  'src/sender/cases.ts': `
    import assert from 'node:assert/strict';
    import { getEventListeners } from 'node:events';
    import { Temporal as Reference } from '@js-temporal/polyfill';
    import { AxiosError, AxiosHeaders } from 'axios';
    import Big from 'big.js';
    import { Decimal128, Long, ObjectId, UUID } from 'bson';
    import dayjs from 'dayjs';
    import duration from 'dayjs/plugin/duration';
    import timezone from 'dayjs/plugin/timezone';
    import utc from 'dayjs/plugin/utc';
    import Decimal from 'decimal.js';
    import { InsertResult } from 'kysely';
    import { DateTime, Duration, Interval } from 'luxon';
    import { err, ok } from 'neverthrow';
    import pg from 'pg';
    import { Temporal } from 'temporal-polyfill';
    import { errors, Handle, hidden, Sealed } from 'vendor';
    import { z, ZodError } from 'zod';
    import * as zod3 from 'zod3';
    import { describe, echo, raise, reasonOf, recognise } from '../mirror/mirror';
    import { pending, Pixel } from '../shared/registered';
    for (const plugin of [utc, timezone, duration]) dayjs.extend(plugin);

    class Refused extends errors.Declined {
      #order = 5;
      get order() { return this.#order; }
    }
    const back = (value: unknown): Promise<any> => echo(value);
    const thrown = (error: unknown): Promise<any> => raise(error).catch((caught) => caught);
    async function alike(show: (value: any) => unknown, ...values: any[]) {
      for (const value of values) {
        const copy = await back(value);
        assert.ok(copy instanceof value.constructor, String(value));
        assert.deepEqual(show(copy), show(value));
      }
    }

    const cases: Record<string, () => Promise<unknown>> = {
      async decimals() {
        const Short = Decimal.clone({ precision: 3 });
        const Rough = Object.assign(Big(), { DP: 1 });
        await alike((n) => [n.div(3).toString(), n.s], new Decimal('1e-40'), new Decimal(-0), new Decimal(NaN), new Short(1), new Big('-0'), new Big('0.1'), new Rough(1));
        assert.equal(await describe(new Decimal(-2), 'abs'), '2');
        const twice = new Decimal(1);
        const [first, second] = await back([twice, twice]);
        assert.equal(first, second);
      },
      async dates() {
        const day = dayjs('2030-01-31T09:30:00Z');
        await alike((d) => [d.format(), +d, d.add(1, 'day').format()], day, day.utc(), day.utcOffset(330), day.tz('Asia/Tokyo'), dayjs('no'));
        await alike((d) => d.toISOString(), dayjs.duration({ months: 1, hours: 30 }));
        const time = DateTime.fromISO('2030-01-31T09:30', { zone: 'Europe/Paris', locale: 'fr' });
        for (const value of [time, time.toUTC(90), time.toLocal(), Duration.fromObject({ hours: 30 }), Interval.after(time, 5)]) {
          assert.ok((await back(value)).equals(value), String(value));
        }
        await alike((d) => d.invalidReason, DateTime.fromISO('no'));
        for (const { ZonedDateTime, PlainDate, Duration } of [Temporal, Reference]) {
          await alike((t) => [String(t), t.milliseconds], ZonedDateTime.from('2030-01-31T09:30:00.000000001[Asia/Tokyo]'), PlainDate.from('2030-01-31'), Duration.from({ milliseconds: 1500 }));
        }
      },
      async 'bson and neverthrow'() {
        await alike(String, new ObjectId('a'.repeat(24)), Decimal128.fromString('1.10'), Long.MIN_VALUE, Long.MAX_UNSIGNED_VALUE, new UUID('0'.repeat(32)));
        assert.equal((await back(ok(new Decimal(2)))).map((n) => n.plus(1)).value.toString(), '3');
        assert.ok((await back(err(new RangeError('no')))).error instanceof RangeError);
      },
      async 'the results of queries'() {
        const result = new pg.Result('', pg.types);
        result.addCommandComplete({ text: 'SELECT 1' });
        result.addRow({ wait: pg.types.getTypeParser(1186)('2 days') });
        const { rows, rowCount } = await back(result);
        assert.deepEqual([rows[0].wait.toPostgres(), rowCount], ['2 days', 1]);
        assert.deepEqual(await back(new InsertResult(1n, 2n)), new InsertResult(1n, 2n));
      },
      async "the platform's values"() {
        await alike((pairs) => [...pairs], new URLSearchParams('a=1&a=2'), new Headers([['set-cookie', 'a'], ['set-cookie', 'b']]));
        const form = new FormData();
        form.append('note', 'n');
        form.append('scan', new File(['text'], 'a.txt', { type: 'text/plain', lastModified: 5 }));
        const copy = await back(form);
        const scan = copy.get('scan');
        assert.deepEqual([copy.get('note'), scan.name, scan.type, scan.lastModified, await scan.text()], ['n', 'a.txt', 'text/plain', 5, 'text']);
        assert.equal(await describe(new Blob(['a', 'b']), 'text'), 'ab');
      },
      async "zod's errors"() {
        for (const [zod, type] of [[z, ZodError], [zod3.z, zod3.ZodError]]) {
          const { error } = zod.object({ n: zod.number() }).safeParse({});
          const flat = error.flatten();
          const copy = await thrown(error);
          assert.ok(copy instanceof type && copy instanceof Error);
          assert.deepEqual([copy.issues, copy.message, copy.flatten()], [error.issues, error.message, flat]);
          copy.addIssue({ code: 'custom', path: [], message: 'more' });
          assert.equal(copy.issues.length, 2);
        }
      },
      async "other packages' errors"() {
        const failure = await thrown(Object.assign(new pg.DatabaseError('taken', 1, 'error'), { code: '23505' }));
        assert.ok(failure instanceof pg.DatabaseError);
        assert.deepEqual([failure.message, failure.code], ['taken', '23505']);
        const shared = {};
        const refusal = await thrown(new AxiosError('no', 'ERR', { data: ok({ n: new Decimal(1) }), shared, again: shared }));
        assert.ok(refusal instanceof AxiosError && refusal.config.data.value.n.eq(1));
        assert.equal(refusal.config.shared, refusal.config.again);
        const busy = new AxiosError('busy', 'ERR', {}, {}, { status: 429, headers: new AxiosHeaders({ 'retry-after': '3' }) });
        assert.equal((await thrown(busy)).response.headers['retry-after'], '3');
        assert.equal((await thrown(hidden())).explain(), 'because r');
        assert.equal((await thrown(new Sealed())).status, 7);
        const ours = await thrown(new Refused({ reason: 'late' }));
        assert.deepEqual([ours instanceof Refused, ours.order, ours.explain()], [true, 5, 'because late']);
      },
      async 'what is registered with superjson'() {
        assert.ok(await recognise(new Pixel(1), pending));
        const shared = {};
        const [pixel, state, handle, ...rest] = await back([new Pixel(1n, 'secret'), pending, new Handle(4), shared, shared]);
        assert.deepEqual([pixel instanceof Pixel, { ...pixel }, state, handle.id], [true, { x: 1n }, pending, 4]);
        assert.equal(rest[0], rest[1]);
      },
      async 'an AbortSignal'() {
        assert.equal(await reasonOf({ signal: AbortSignal.abort('before') }), 'before');
        for (const isLate of [false, true]) {
          const controller = new AbortController();
          const reason = reasonOf({ signal: controller.signal });
          if (isLate) await echo(0);
          controller.abort(new RangeError('enough'));
          assert.ok((await reason) instanceof RangeError);
          assert.equal(getEventListeners(controller.signal, 'abort').length, 0);
        }
        await assert.rejects(echo(new AbortController().signal), /result is an AbortSignal/);
      },
    };
    export async function parse(text: string) { return z.number().parse(text); }
    export async function check(name: string) {
      await cases[name]!();
      return 'passed';
    }`,
};
