import type { Payload } from '@seamline/codec';
import { Disconnected, Unreachable } from '@seamline/core';
import { raiseLimitHint } from '../calling/policy';
import { pack, packEncodingError, whenRead } from '../calling/values';
import type { Host } from '../hosting/host';
import type { Scope } from '../hosting/scope';
import { labelOf, type Procedure } from '../program/program';
import type { CallFrame, Link } from '../transport';
import { Producer, type Completion } from './producer';
import { formOf, iteratorOf } from './source';

/** The streams that a host sends. */
export class Producers {
  /** How many still run the procedure's code, whether or not anyone listens. */
  running = 0;
  /** Those that have a consumer, by the scope of their call. */
  readonly #open = new Map<Scope, Producer>();

  /** How many of each procedure's have lost their consumer and still run, by its label. */
  #unheard: Map<string, number> | undefined;

  constructor(private readonly host: Host) {}

  get size(): number {
    return this.#open.size;
  }

  /** A sentence for each procedure with a producer that has lost its consumer and still runs. */
  get unheard(): string[] {
    return [...(this.#unheard?.keys() ?? [])].map(
      (label) =>
        `${label} is still running, but nobody listens: its stream has ended. Pass context().signal to whatever it waits for, so that its "finally" can run.`,
    );
  }

  #countUnheard({ procedure }: Producer, change: number): void {
    const label = labelOf(procedure);
    const count = (this.#unheard?.get(label) ?? 0) + change;
    if (count > 0) (this.#unheard ??= new Map()).set(label, count);
    else this.#unheard?.delete(label);
  }

  get(scope: Scope | undefined): Producer | undefined {
    return scope && this.#open.get(scope);
  }

  /** Why no stream can be opened on `link` now, if none can. */
  refusal(link: Link, { to }: CallFrame, procedure: Procedure): string | undefined {
    if (link.lacksStreams) {
      return `${labelOf(procedure)} gives a stream, and its caller runs a version of Seamline that has none. Upgrade the caller`;
    }
    if (this.size < this.host.policy.limits.streams) return undefined;
    return `${to} already has ${this.size} open ${this.size === 1 ? 'stream' : 'streams'}. ${raiseLimitHint('streams')}`;
  }

  /**
   * Answers a call with `stream`. Resolves when the procedure's code has ended.
   *
   * @throws if the stream cannot be sent, after ending it
   */
  open(
    link: Link,
    call: CallFrame,
    scope: Scope,
    procedure: Procedure,
    stream: AsyncIterable<unknown>,
  ): Promise<void> {
    const form = formOf(stream);
    const producer = new Producer(link, call, scope, procedure, iteratorOf(stream));
    const refusal = scope.reason ? 'nobody waits for it' : this.refusal(link, call, procedure);
    if (refusal) {
      const message = `${labelOf(procedure)} ran, but its stream was dropped: ${refusal.replace(/\.$/, '')}.`;
      const error = new Unreachable(message, { mayHaveRun: true });
      scope.abort(error);
      producer.stop();
      throw error;
    }
    scope.keepOpen();
    this.#open.set(scope, producer);
    link.send({ kind: 'open', id: call.id, form });
    const { tracer } = this.host.observers;
    return tracer ? tracer.within(call, () => this.#run(producer)) : this.#run(producer);
  }

  async #run(producer: Producer): Promise<void> {
    const { host } = this;
    const { link, call, scope } = producer;
    this.running++;
    const [threw, payload] = await this.#encode(producer, await producer.run());
    const isLeft = !this.#open.delete(scope);
    if (!isLeft) {
      link.send({ kind: 'end', id: call.id, outcome: threw ? 'threw' : 'returned', payload });
    }
    if (!isLeft) this.#countUnheard(producer, 1);
    await producer.closed;
    this.#countUnheard(producer, -1);
    this.running--;
    if (host.isClosed) return;
    host.observers.emit?.({
      type: 'finished',
      at: host.clock.toEpoch(host.clock.now()),
      call,
      reply: { kind: 'reply', id: call.id, threw, payload },
      stream: { items: producer.sent, isLeft },
    });
  }

  async #encode(
    { scope, procedure }: Producer,
    { threw, value }: Completion,
  ): Promise<[threw: boolean, payload: Payload]> {
    const role = threw ? 'error' : 'result';
    if (threw) this.host.report(value, labelOf(procedure), scope);
    try {
      const payload = pack(value, role, procedure, scope.segment);
      if (!payload.reading) return [threw, payload];
      return [threw, await whenRead(payload, role, procedure, scope.segment)];
    } catch (error) {
      this.host.report(error, labelOf(procedure), scope);
      return [true, packEncodingError(error, procedure, scope.segment)];
    }
  }

  /** Ends the stream of `scope`, if it has one. Its signal must have been aborted. */
  stop(scope: Scope): void {
    const producer = this.#open.get(scope);
    if (!producer) return;
    this.#open.delete(scope);
    this.#countUnheard(producer, 1);
    producer.stop();
  }

  /** Tells each consumer that its stream is cut, and ends the producers. */
  cutAll(reason: string, abandon: (link: Link, id: number, error: Error) => void): void {
    for (const { link, call } of [...this.#open.values()]) {
      abandon(link, call.id, new Disconnected(`The stream was cut: ${reason}.`));
      link.send({ kind: 'end', id: call.id, outcome: 'cut', payload: { text: reason } });
    }
  }

  /** Forgets every stream, and runs none of their code. */
  clear(): void {
    for (const producer of this.#open.values()) producer.stop(true);
    this.#open.clear();
  }
}
