import { http, HttpResponse } from 'msw';
import type { Simulation } from 'seamline/testing';
import { expect } from 'vitest';
import type { Files } from '../fixtures';

interface Planted {
  name: string;
  /** The app, with its bug or as its fixed twin. */
  files(isFixed: boolean): Files;
  scenario(sim: Simulation): Promise<void>;
  /** The kinds of fault in the smallest counterexample. */
  faults: unknown[];
}

const open = { access: 'public' };
const safe = { access: 'public', idempotent: true };

/** Each segment is `[listings, code]`, and gets `db` for what must outlast a crash. */
function appOf(segments: Record<string, [object, string]>): Files {
  return {
    'src/db.ts': `export const db = async (op: string, key: string, value = '') =>
      (await fetch('https://db.test/' + op + '?' + new URLSearchParams({ key, value }))).json();`,
    ...Object.fromEntries(
      Object.entries(segments).flatMap(([name, [listings, code]]) => [
        [`segments/${name}.json`, { [`./${name}`]: listings }],
        [`src/${name}.ts`, `import { db } from './db';\n${code}`],
      ]),
    ),
  };
}

/** A store outside the app: `put` overwrites, and `count` adds one. */
function mockDatabase(sim: Simulation) {
  const rows = new Map<string, string>();
  sim.mock(
    http.get('https://db.test/:op', ({ request, params: { op } }) => {
      const { key, value } = Object.fromEntries(new URL(request.url).searchParams) as Record<
        string,
        never
      >;
      if (op === 'put') rows.set(key!, value!);
      if (op === 'count') rows.set(key!, String(Number(rows.get(key!) ?? 0) + 1));
      return HttpResponse.json(rows.get(key!) ?? null);
    }),
  );
  return rows;
}

const succeeds = (call: Promise<unknown>) =>
  call.then(
    () => true,
    () => false,
  );

async function settle(sim: Simulation) {
  await sim.clock.advance(60_000);
  sim.network.heal();
  await sim.clock.advance(600_000);
}

export const planted: Planted[] = [
  {
    name: 'a double charge on retry after a lost reply',
    faults: ['dropReply'],
    files: (isFixed) =>
      appOf({
        shop: [
          { buy: open },
          `import { charge } from './pay'; export async function buy() { await charge('order-1'); }`,
        ],
        pay: [
          { charge: safe },
          `export async function charge(id: string) { await ${isFixed ? `db('put', id, '1')` : `db('count', id)`}; }`,
        ],
      }),
    async scenario(sim) {
      const rows = mockDatabase(sim);
      await succeeds(sim.call('buy'));
      expect(Number(rows.get('order-1') ?? 0)).toBeLessThanOrEqual(1);
    },
  },
  {
    name: 'a reservation leaked by a crash',
    faults: ['crash'],
    files: (isFixed) =>
      appOf({
        shop: [
          { buy: open },
          `import { reserve, confirm, release } from './stock';
          const persist = async (step) => { for (;;) try { return await step(); } catch {} };
          export async function buy() { try { await reserve(); } catch { return persist(release); } await persist(confirm); }`,
        ],
        stock: [
          { reserve: safe, confirm: safe, release: safe, held: open },
          `let state = 'free';
          export async function reserve() { if (state === 'free') state = 'held'; ${isFixed ? 'setTimeout(release, 300_000);' : ''} }
          export async function confirm() { state = 'sold'; }
          export async function release() { if (state !== 'sold') state = 'released'; }
          export async function held() { return state === 'held'; }`,
        ],
      }),
    async scenario(sim) {
      await succeeds(sim.call('buy'));
      await settle(sim);
      expect(await sim.call('held')).toBe(false);
    },
  },
  {
    name: 'a lost update between concurrent calls',
    faults: ['delay'],
    files: (isFixed) =>
      appOf({
        likes: [
          { like: open },
          `export async function like(after: number) {
            await new Promise((resolve) => setTimeout(resolve, after));
            ${isFixed ? `await db('count', 'likes');` : `await db('put', 'likes', String(Number(await db('get', 'likes')) + 1));`}
          }`,
        ],
      }),
    async scenario(sim) {
      const rows = mockDatabase(sim);
      const done = await Promise.all([
        succeeds(sim.call('like', 1)),
        succeeds(sim.call('like', 50)),
      ]);
      expect(Number(rows.get('likes') ?? 0)).toBeGreaterThanOrEqual(done.filter(Boolean).length);
    },
  },
  {
    name: 'a stale reply that overwrites a newer one',
    faults: ['delay'],
    files: (isFixed) =>
      appOf({
        page: [
          { type: open, shown: open },
          `import { search } from './finder';
          let latest = '', result = '';
          export async function type(text: string) { latest = text; const found = await search(text); if (${isFixed ? 'text === latest' : 'true'}) result = found; }
          export async function shown() { return result; }`,
        ],
        finder: [{ search: open }, `export async function search(text: string) { return text; }`],
      }),
    async scenario(sim) {
      const done = await Promise.all([
        succeeds(sim.call('type', 'a')),
        succeeds(sim.call('type', 'ab')),
      ]);
      if (done.every(Boolean)) expect(await sim.call('shown')).toBe('ab');
    },
  },
  {
    name: 'a missing compensation',
    faults: ['refuse'],
    files: (isFixed) =>
      appOf({
        trip: [
          { book: open },
          `import { bookFlight, cancelFlight } from './flights';
          import { bookHotel } from './hotels';
          export async function book() {
            await bookFlight();
            try { await bookHotel(); } catch (error) { if (${isFixed ? 'true' : 'error.mayHaveRun'}) await cancelFlight(); return 'no hotel'; }
          }`,
        ],
        flights: [
          { bookFlight: safe, cancelFlight: safe, booked: open },
          `let state = 'none';
          export async function bookFlight() { if (state === 'none') state = 'booked'; }
          export async function cancelFlight() { state = 'cancelled'; }
          export async function booked() { return state === 'booked'; }`,
        ],
        hotels: [{ bookHotel: open }, `export async function bookHotel() {}`],
      }),
    async scenario(sim) {
      const outcome = await sim.call('book').catch(() => 'unknown');
      if (outcome === 'no hotel') expect(await sim.call('booked')).toBe(false);
    },
  },
  {
    name: 'a write after the caller timed out',
    faults: ['delay'],
    files: (isFixed) =>
      appOf({
        admin: [
          { grant: open },
          `import { write } from './roles';
          export async function grant() { try { await write('admin', 1); } catch { await write('guest', 2); return 'undone'; } }`,
        ],
        roles: [
          { write: open, read: open },
          `let role = 'guest', last = 0;
          export async function write(next: string, version: number) { if (${isFixed ? 'version > last' : 'true'}) [role, last] = [next, version]; }
          export async function read() { return role; }`,
        ],
      }),
    async scenario(sim) {
      const outcome = await sim.call('grant').catch(() => 'unknown');
      await settle(sim);
      if (outcome === 'undone') expect(await sim.call('read')).toBe('guest');
    },
  },
  {
    name: 'a deadlock between two segments',
    faults: ['delay'],
    files: (isFixed) => {
      const bank = (own: string, other: string): [object, string] => [
        { [`send${own}`]: open, [`credit${own}`]: open },
        `
        import { credit${other} } from './bank${other}';
        let queue = Promise.resolve();
        const locked = (work) => { const done = queue.then(work); queue = done.catch(() => {}); return done; };
        export async function send${own}(after: number) {
          await new Promise((resolve) => setTimeout(resolve, after));
          ${isFixed ? `await locked(() => {}); await credit${other}();` : `await locked(() => credit${other}());`}
        }
        export async function credit${own}() { await locked(() => {}); }`,
      ];
      return appOf({ bankA: bank('A', 'B'), bankB: bank('B', 'A') });
    },
    async scenario(sim) {
      await Promise.all([succeeds(sim.call('sendA', 1)), succeeds(sim.call('sendB', 50))]);
      // Each message that is lost or late may cost one timeout. Slow ones should cost none.
      const harmful = sim.history.filter(
        (each) => each.type === 'fault' && (each.ms ?? Infinity) > 15_000,
      );
      const timeouts = sim.history.filter(
        (each) => each.type === 'failure' && each.error === 'Timeout',
      );
      if (harmful.length === 0) expect(timeouts).toEqual([]);
    },
  },
  {
    name: 'a charge that is repeated only after a timeout and a crash together',
    faults: [expect.stringMatching(/dropReply|delay/), 'crash'],
    files: (isFixed) =>
      appOf({
        shop: [
          { buy: open },
          `import { charge } from './pay'; export async function buy() { await charge('order-1').catch((error) => { if (error.name !== 'Timeout') throw error; return charge('order-1').catch(() => charge('order-1')); }); }`,
        ],
        pay: [
          { charge: open },
          `const seen = new Set<string>();
          export async function charge(id: string) { if (seen.has(id)) return; seen.add(id); await ${isFixed ? `db('put', id, '1')` : `db('count', id)`}; }`,
        ],
      }),
    async scenario(sim) {
      const rows = mockDatabase(sim);
      await succeeds(sim.call('buy'));
      expect(Number(rows.get('order-1') ?? 0)).toBeLessThanOrEqual(1);
    },
  },
];
