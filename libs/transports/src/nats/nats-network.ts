import { RequestError, type Msg, type NatsConnection } from '@nats-io/transport-node';
import { randomBytes } from 'node:crypto';
import { beats, type Identity } from '../network/identity';
import type { Network, Pipe } from '../network/pipe';
import { pause } from '../network/timers';
import { connectElsewhere, connectToNats, defaultPrefix, type NatsSettings } from './connect';
import { NatsPipe } from './nats-pipe';
import { ServerConnection } from './server-connection';

/** After a server has come back, the other hosts may take this long to find it again. */
const settlingTime = 2000;

/** Nothing listens on a host's subject. */
export class HostGone extends Error {}

/** Pipes through a NATS server. A host listens on a subject, and each end of a pipe has its own. */
export class NatsNetwork implements Network {
  onReconnect: (() => void) | undefined;
  readonly connection: ServerConnection;
  readonly prefix: string;
  readonly #heartbeat: number;
  readonly #pipes = new Set<NatsPipe>();
  #settledAt = 0;

  private constructor(
    first: NatsConnection,
    settings: NatsSettings,
    identity: Identity,
    warn?: (message: string) => void,
  ) {
    this.prefix = settings.prefix ?? defaultPrefix;
    this.#heartbeat = identity.heartbeat;
    const elsewhere = (from: NatsConnection): Promise<NatsConnection> =>
      connectElsewhere(from, settings, identity);
    this.connection = new ServerConnection(first, this.prefix, elsewhere, {
      down: (server) => {
        warn?.(`The NATS server at ${server} is out of reach. Calls wait for it.`);
        for (const pipe of [...this.#pipes]) pipe.close('the NATS server is out of reach');
      },
      up: () => {
        this.#settledAt = performance.now() + settlingTime;
        this.onReconnect?.();
      },
      error: ({ message }) => warn?.(`The NATS server says: ${message}`),
    });
  }

  static async connect(
    settings: NatsSettings,
    identity: Identity,
    { retryFor = 0, warn }: { retryFor?: number; warn?: (message: string) => void },
  ): Promise<NatsNetwork> {
    const first = await connectToNats(settings, identity, retryFor);
    return new NatsNetwork(first, settings, identity, warn);
  }

  get isUp(): boolean {
    return this.connection.isUp;
  }

  #subject(kind: string): string {
    return `${this.prefix}.${kind}.${randomBytes(12).toString('hex')}`;
  }

  /** Whether `text` is a subject of that kind. Anything else must never be published to. */
  isSubject(kind: string, text: string): boolean {
    const stem = `${this.prefix}.${kind}.`;
    return text.startsWith(stem) && /^[0-9a-f]{24}$/.test(text.slice(stem.length));
  }

  #pipe(): NatsPipe {
    const forget = (): void => void this.#pipes.delete(pipe);
    const pipe = new NatsPipe(this.connection, this.#subject('pipe'), forget);
    this.#pipes.add(pipe);
    return pipe;
  }

  async listen(accept: (pipe: Pipe) => void): Promise<string> {
    const address = this.#subject('host');
    this.connection.subscribe(address, (error, request) => {
      if (error || !request.reply) return;
      const far = request.string();
      // While the connection moves between servers, a request arrives through both.
      if (!this.isSubject('pipe', far) || [...this.#pipes].some((pipe) => pipe.far === far)) return;
      const pipe = this.#pipe();
      pipe.far = far;
      accept(pipe);
      this.connection.publish(request.reply, pipe.near);
    });
    // If the server is away just now, the client subscribes again when it is back.
    await this.connection.flush().catch(() => {});
    return address;
  }

  async dial(address: string, signal: AbortSignal): Promise<Pipe> {
    for (; ; await pause(50)) {
      signal.throwIfAborted();
      if (!this.isUp) continue;
      const pipe = this.#pipe();
      try {
        if (await this.#requestPipe(address, pipe)) return pipe;
        pipe.close('nobody answered');
      } catch (error) {
        const wasCutOff = !pipe.isOpen;
        pipe.close('nobody answered');
        if (wasCutOff) continue;
        if (!(error instanceof RequestError && error.isNoResponders())) throw error;
        // The server may only have evicted that host before this one.
        if (this.connection.mustMove) continue;
        if (performance.now() > this.#settledAt) throw new HostGone('it has left the NATS server');
      }
    }
  }

  /** Resolves with false if the request must be made again. */
  async #requestPipe(address: string, pipe: NatsPipe): Promise<boolean> {
    const timeout = (beats.handshake + 2) * this.#heartbeat;
    const answer = await new Promise<Msg | undefined>((resolve, reject) => {
      pipe.onClosed = (reason) => reject(new Error(reason));
      this.connection.request(address, pipe.near, timeout).then(resolve, reject);
    });
    if (!answer) return false;
    if (!pipe.isOpen || !this.isSubject('pipe', answer.string())) {
      throw new Error('the other end is no Seamline host');
    }
    pipe.far = answer.string();
    return true;
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
