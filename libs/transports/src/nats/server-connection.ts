import type { Msg, MsgCallback, NatsConnection, Subscription } from '@nats-io/transport-node';
import { endsWithin } from '@seamline/runtime';
import { randomBytes } from 'node:crypto';
import { pause } from '../network/timers';

interface ServerEvents {
  down(server: string): void;
  up(): void;
  error(error: Error): void;
}

interface Listener {
  subject: string;
  callback: MsgCallback<Msg>;
  subscriptions: Map<NatsConnection, Subscription>;
}

const retryDelay = 200;
const probeTimeout = 1000;
/** How long the other servers get to learn of the new subscriptions, before they are relied on. */
const spreadingTime = 100;
/**
 * How long the old connection stays open after a move, for messages that are on their way to it.
 */
const lingeringTime = 1000;

/**
 * The connection to a NATS cluster. When its server enters lame-duck mode, it moves to another and
 * loses no message, which the client's own reconnection cannot do. During a move it listens on both
 * servers, so a message may arrive twice, or ahead of an earlier one.
 */
export class ServerConnection {
  isUp = true;
  #current: NatsConnection;
  /** The current connection, and during a move the next or the last one. */
  readonly #connections = new Set<NatsConnection>();
  readonly #lameDucks = new WeakSet<NatsConnection>();
  readonly #listeners = new Set<Listener>();
  /** What waits to be published, while earlier messages clear the old server. */
  #held: Parameters<NatsConnection['publish']>[] | undefined;
  #isMoving = false;
  #isClosed = false;

  constructor(
    first: NatsConnection,
    private readonly prefix: string,
    private readonly connectElsewhere: (from: NatsConnection) => Promise<NatsConnection>,
    private readonly events: ServerEvents,
  ) {
    this.#current = first;
    this.#attach(first);
    void this.#moveIfNeeded();
  }

  get isClosed(): boolean {
    return this.#isClosed || this.#current.isClosed();
  }

  get maxPayload(): number {
    let most = Infinity;
    for (const { info } of this.#connections) most = Math.min(most, info?.max_payload ?? most);
    return most;
  }

  /** Returns a function that ends the subscription. */
  subscribe(subject: string, callback: MsgCallback<Msg>): () => void {
    const listener: Listener = { subject, callback, subscriptions: new Map() };
    for (const connection of this.#connections) listenOn(connection, listener);
    this.#listeners.add(listener);
    return () => {
      this.#listeners.delete(listener);
      for (const subscription of listener.subscriptions.values()) subscription.unsubscribe();
    };
  }

  publish(subject: string, payload: Uint8Array | string, options?: { reply: string }): void {
    if (this.#held) this.#held.push([subject, payload, options]);
    else this.#current.publish(subject, payload, options);
  }

  /** Resolves with undefined if a move has closed the connection that the answer would come on. */
  async request(subject: string, text: string, timeout: number): Promise<Msg | undefined> {
    const connection = this.#current;
    try {
      return await connection.request(subject, text, { timeout });
    } catch (error) {
      if (connection === this.#current) throw error;
      return undefined;
    }
  }

  flush(): Promise<void> {
    return this.#current.flush();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#publishHeld();
    if (this.isUp) await endsWithin(500, this.flush());
    await Promise.all([...this.#connections].map((connection) => connection.close()));
  }

  #attach(connection: NatsConnection): void {
    this.#connections.add(connection);
    if (connection.info?.ldm) this.#lameDucks.add(connection);
    for (const listener of this.#listeners) listenOn(connection, listener);
    void this.#watch(connection);
  }

  async #detach(connection: NatsConnection): Promise<void> {
    this.#connections.delete(connection);
    for (const { subscriptions } of this.#listeners) subscriptions.delete(connection);
    // Draining reads what has arrived, in case this process was too busy to do so.
    await endsWithin(500, connection.drain());
    await connection.close();
  }

  async #watch(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === 'ldm') this.#lameDucks.add(connection);
      if (status.type === 'disconnect') this.#lameDucks.delete(connection);
      if (connection !== this.#current) continue;
      if (status.type === 'disconnect' && this.isUp) {
        this.isUp = false;
        this.events.down(status.server);
      } else if (status.type === 'reconnect') {
        this.isUp = true;
        if (connection.info?.ldm) this.#lameDucks.add(connection);
        this.events.up();
      } else if (status.type === 'error') this.events.error(status.error);
      void this.#moveIfNeeded();
    }
  }

  /** Whether the server in use is about to evict its clients. */
  get mustMove(): boolean {
    return this.#lameDucks.has(this.#current) && !this.isClosed;
  }

  async #moveIfNeeded(): Promise<void> {
    if (this.#isMoving) return;
    this.#isMoving = true;
    // While no other server is up, this one serves until it evicts its clients.
    while (this.mustMove) await this.#move().catch(() => pause(retryDelay));
    this.#isMoving = false;
  }

  async #move(): Promise<void> {
    const old = this.#current;
    const next = await this.connectElsewhere(old);
    if (!this.mustMove) return next.close();
    try {
      this.#attach(next);
      await this.#awaitRoutes(old, next);
      this.#held = [];
      await this.#probe(old, next);
      if (!this.isUp || this.#isClosed) throw new Error('The move came too late.');
      this.#current = next;
    } catch (error) {
      void this.#detach(next);
      throw error;
    } finally {
      this.#publishHeld();
    }
    void endsWithin(lingeringTime, old.closed()).then(() => this.#detach(old));
  }

  /** A server that has just restarted takes clients before it has joined the others. */
  async #awaitRoutes(old: NatsConnection, next: NatsConnection): Promise<void> {
    await this.#probe(old, next);
    const giveUpAt = performance.now() + probeTimeout;
    const knowsAll = (): boolean =>
      (old.info?.connect_urls ?? []).every((url) => next.info?.connect_urls?.includes(url));
    while (!knowsAll() && performance.now() < giveUpAt) await pause(20);
    await pause(spreadingTime);
  }

  /**
   * Resolves once a message has gone from one connection to the other and back. The route between
   * their servers keeps its order, so all earlier subscriptions and messages have crossed it too.
   */
  async #probe(from: NatsConnection, to: NatsConnection): Promise<void> {
    const subject = `${this.prefix}.probe.${randomBytes(12).toString('hex')}`;
    const subscription = to.subscribe(subject, {
      callback: (error, message) => void (error ?? message.respond()),
    });
    const giveUpAt = performance.now() + probeTimeout;
    try {
      for (; ; await pause(5)) {
        try {
          return void (await from.request(subject, undefined, { timeout: probeTimeout }));
        } catch (error) {
          if (performance.now() > giveUpAt || !this.mustMove) throw error;
        }
      }
    } finally {
      subscription.unsubscribe();
    }
  }

  #publishHeld(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const message of held) {
      try {
        this.#current.publish(...message);
      } catch (error) {
        // The pipe's other end sees the gap in its numbers, and closes.
        this.events.error(error as Error);
      }
    }
  }
}

function listenOn(connection: NatsConnection, listener: Listener): void {
  const { subject, callback, subscriptions } = listener;
  subscriptions.set(connection, connection.subscribe(subject, { callback }));
}
