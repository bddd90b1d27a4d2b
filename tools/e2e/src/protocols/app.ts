import { join } from 'node:path';
import { start } from 'seamline/node';
import { afterAll, beforeAll } from 'vitest';
import { makeFolder, type Files } from '../fixtures';

const open = (names: string) =>
  Object.fromEntries(names.split(' ').map((name) => [name, { access: 'public' }]));

export const limits = { bodyBytes: 4000, depth: 20, batch: 8 };

/** One app with something for every protocol to get wrong. */
export function filesWith(settings: object = {}): Files {
  return {
    'seamline.json': {
      trustKey: 'sesame',
      injected: ['user'],
      middleware: ['./src/log-in'],
      limits,
      protocols: { tcp: { port: 0 }, grpc: { port: 0 } },
      ...settings,
    },
    'segments/api.json': {
      './math/sums': open('add multiply subtract sum get_data update notify_hello notify_sum'),
      './math/twin': open('twin'),
      './people/twin': open('twin'),
      './people/people': {
        ...open('greet register locate whoAmI birthday echo nothing ring large pay fail'),
        ...open('wait release entered aborted'),
        guarded: { access: 'protected' },
        secret: {},
        v1: { access: 'public', as: 'version', version: '1.0.0' },
        v2: { access: 'public', as: 'version', version: '2.0.0' },
      },
    },
    'src/math/sums.ts': `
      /**
       * Adds two numbers.
       */
      export async function add(a: number, b: number) { return a + b; }
      export async function multiply(a: number, b: number) { return a * b; }
      export async function subtract(minuend: number, subtrahend: number) { return minuend - subtrahend; }
      export async function sum(...terms: number[]) { return terms.reduce((a, b) => a + b, 0); }
      export async function get_data() { return ['hello', 5]; }
      export async function update(...values: number[]) {}
      export async function notify_hello(value: number) {}
      export async function notify_sum(...values: number[]) {}`,
    'src/math/twin.ts': `export async function twin() { return 'math'; }`,
    'src/people/twin.ts': `export async function twin() { return 'people'; }`,
    'src/people/Person.ts': `
      import { Conflict } from 'seamline';
      export class Person {
        #name: string; #age: number; #pin = 1234;
        constructor(name: string, age: number) { this.#name = name; this.#age = age; }
        get name() { return this.#name; }
        get age() { return this.#age; }
        get isAdult() { return this.#age >= 18; }
      }
      export class Taken extends Conflict {
        code = 'NAME_TAKEN';
        constructor(readonly wanted: string) { super(wanted + ' is taken.'); }
      }`,
    'src/people/people.ts': `
      import { BadRequest, context } from 'seamline';
      import { Person, Taken } from './Person';
      interface Paid { success: true; code: string; message: string }
      interface Declined { success: false; code: string; message: string; most: number }
      interface Member { name: string; born?: Date; tags: string[]; address?: { city: string } }
      export async function greet(name = 'World', mark = '!') { return 'Hello, ' + name + mark; }
      export async function register(member: Member) { return { ...member, year: member.born?.getUTCFullYear() }; }
      export async function locate({ name, place: { city } }: { name: string; place: { city: string } }) { return name + ' in ' + city; }
      export async function whoAmI(user: string) { return user; }
      export async function birthday(person: Person) { return new Person(person.name, person.age + 1); }
      export async function echo(value: any) { return value; }
      export async function nothing() {}
      export async function ring(): Promise<any> { const ring: any = {}; ring.ring = ring; return ring; }
      export async function large() { return 'x'.repeat(2 ** 20); }
      export async function pay(amount: number): Promise<Paid | Declined> {
        return amount > 10 ? { success: false, code: 'DECLINED', message: 'Too much.', most: 10 } : { success: true, code: 'PAID', message: 'Thanks.' };
      }
      export async function fail(kind: string) {
        throw kind === 'taken' ? new Taken('Ada') : kind === 'bad' ? new BadRequest('Not today.') : new Error('password=1');
      }
      export async function guarded() { return 'guarded'; }
      export async function secret() { return 'secret'; }
      export const v1 = async () => 1, v2 = async () => 2;

      const signals = new Map<string, { promise: Promise<void>; resolve(): void }>();
      function signal(name: string) {
        let resolve!: () => void;
        const promise = new Promise<void>((done) => (resolve = done));
        if (!signals.has(name)) signals.set(name, { promise, resolve });
        return signals.get(name)!;
      }
      export async function wait(id: string) {
        context().signal.addEventListener('abort', signal('aborted ' + id).resolve);
        signal('entered ' + id).resolve();
        await Promise.race([signal('released ' + id).promise, signal('aborted ' + id).promise]);
        return id;
      }
      export async function release(id: string) { signal('released ' + id).resolve(); }
      export async function entered(id: string) { await signal('entered ' + id).promise; }
      export async function aborted(id: string) { await signal('aborted ' + id).promise; return true; }`,
    'src/log-in.ts': `
      import { context, Response, Unauthorized } from 'seamline';
      export default { async handle(request, next) {
        const user = request.getHeader('x-user') ?? 'nobody';
        if (user === 'mallory') throw new Unauthorized('Log in first.');
        if (user === 'eve') return new Response(429, 'Slow down.');
        if (user === 'slow') {
          process.emit('middleware waits');
          await new Promise((resolve) => context().signal.addEventListener('abort', resolve));
        }
        request.setArgument('*user', user);
        const response = await next();
        if (user === 'slow') process.emit('middleware is done', response.status);
        response.setHeader('x-seen', 'yes');
        return response;
      } };`,
  };
}

/** Another app on the code and cache of `app`, which spares a run of the type checker. */
export function besides({ folder }: { folder: string }, settings: object): Files {
  const at = (path: string) => join(folder, path);
  const shared = { segments: at('segments'), source: at('src'), cache: at('.seamline') };
  const all = filesWith({ ...shared, middleware: [at('src/log-in')], ...settings });
  return { 'seamline.json': all['seamline.json']! };
}

/** Runs the app for the tests of a file. The result is filled in before the first of them. */
export function useApp(files: Files = filesWith()) {
  const folder = makeFolder(files, afterAll);
  const app = { folder } as Awaited<ReturnType<typeof start>> & { folder: string };
  beforeAll(async () => {
    Object.assign(app, await start({ app: folder, port: 0, transport: 'inline' }));
    // The first outside call waits for the types, which is not what any test is about.
    await (await fetch(`${app.url}/rpc/math/add?a=1&b=2`)).text();
    return app.close;
  });
  return app;
}
