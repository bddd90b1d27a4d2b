import { detailOf, type Log, type Segment } from '@seamline/runtime';
import { AsyncLocalStorage } from 'node:async_hooks';
import type { MockAnswer, OutsideRequest } from './messages';

/** One of msw's request handlers, such as `http.get(…)` makes. */
export interface MockHandler {
  readonly info: object;
  run(...args: never[]): unknown;
}

/** msw's `getResponse`. */
export type Resolve = (handlers: never[], request: Request) => Promise<Response | undefined>;

/** Set while a handler runs: its own requests are not for the mocks. */
export const insideHandler = new AsyncLocalStorage<true>();

/** The app's msw handlers. They live beside the gateway, so they outlast any segment. */
export class MockServer {
  /** `*` stands for a handler that may match any origin. */
  origins: readonly string[] = [];
  #own: readonly MockHandler[] = [];
  #added: readonly MockHandler[] = [];
  #home: Segment | undefined;

  /** @param loadMsw is called only once there is a handler */
  constructor(
    private readonly loadMsw: () => Resolve | Promise<Resolve>,
    private readonly log: Log,
  ) {}

  /** Takes the handlers of the `mocks` module, in place of those that it gave before. */
  async load(gateway: Segment): Promise<void> {
    this.#home = gateway;
    const { graph } = gateway;
    const { mocks } = graph.model;
    const exported = mocks ? (await gateway.onItsOwn(() => graph.import(mocks)))['default'] : [];
    this.#own = checked([exported].flat(), `The default export of ${mocks}`);
    this.#list();
  }

  /** As with msw's `server.use()`, they come before those that are there. */
  add(handlers: readonly unknown[]): void {
    this.#added = [...checked(handlers.flat(), 'What is given to mock()'), ...this.#added];
    this.#list();
  }

  #list(): void {
    this.origins = [...new Set([...this.#added, ...this.#own].map(originOf))];
  }

  async answer({ url, method, headers, body }: OutsideRequest): Promise<MockAnswer> {
    const handlers = [...this.#added, ...this.#own] as never[];
    if (handlers.length === 0) return 'unhandled';
    const resolve = await this.loadMsw();
    const request = new Request(url, { method, headers, body: body as BodyInit | undefined });
    const run = async (): Promise<MockAnswer> => {
      const response = await resolve(handlers, request).catch((error: unknown) => {
        this.log({
          level: 'error',
          source: 'mocks',
          message: `${method} ${url} failed: ${detailOf(error)}`,
        });
        return new Response(String(error), { status: 500 });
      });
      if (!response || response.headers.get('x-msw-intention') === 'passthrough')
        return 'unhandled';
      if (response.type === 'error') return 'error';
      const { status, statusText } = response;
      return {
        status,
        statusText,
        headers: [...response.headers],
        body: new Uint8Array(await response.arrayBuffer()),
      };
    };
    return this.#home!.onItsOwn(() => insideHandler.run(true, run));
  }
}

function checked(handlers: readonly unknown[], what: string): readonly MockHandler[] {
  const given = handlers as (MockHandler | undefined)[];
  // A WebSocket handler has `run` too, but no `info`.
  if (given.every((each) => typeof each?.run === 'function' && each.info)) {
    return handlers as MockHandler[];
  }
  throw new TypeError(
    `${what} must be msw's HTTP or GraphQL handlers, such as [http.get(url, resolver)]. WebSockets cannot be mocked.`,
  );
}

function originOf(handler: MockHandler): string {
  const { path } = handler.info as { path?: unknown };
  const [origin] =
    /^https?:\/\/([\w.-]+|\[[\da-f:]+\])(:\d+)?(?=\/|$)/i.exec(
      typeof path === 'string' ? path : '',
    ) ?? [];
  return origin ? new URL(origin).origin : '*';
}
