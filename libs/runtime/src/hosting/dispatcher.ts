import { decode, type Encoded, type Payload } from '@seamline/codec';
import { Disconnected, messageOf, Timeout, Unreachable } from '@seamline/core';
import { IdTable } from '../calling/id-table';
import { raiseLimitHint } from '../calling/policy';
import { pack, packEncodingError, whenRead } from '../calling/values';
import { labelOf, type Procedure } from '../program/program';
import { Producers } from '../streaming/producers';
import { isAsyncIterable, isStream } from '../streaming/source';
import type { CallFrame, CreditFrame, Frame, Link, ReplyFrame } from '../transport';
import type { Host } from './host';
import { Scope } from './scope';

/** The answering side of a host: it runs the calls that arrive. */
export class Dispatcher {
  /** Calls whose caller still waits, by link and id. */
  readonly #running = new Map<Link, IdTable<Scope>>();

  readonly streams: Producers;

  constructor(private readonly host: Host) {
    this.streams = new Producers(host);
  }

  get running(): number {
    let count = 0;
    for (const scopes of this.#running.values()) count += scopes.size;
    return count;
  }

  receive(link: Link, frame: CallFrame): void {
    const segment = this.host.segments.get(frame.to);
    if (!segment) return refuse(link, frame, `${frame.to} does not run on that host`);
    let scopes = this.#running.get(link);
    if (!scopes) this.#running.set(link, (scopes = new IdTable()));
    const reservation = this.host.workload.admit(
      frame,
      Math.max(scopes.size - this.streams.size, 0),
    );
    if (typeof reservation === 'string') return refuse(link, frame, reservation);
    const scope = new Scope(segment, frame, this.host.clock.now() + frame.timeout);
    scope.reservation = reservation;
    scopes.set(frame.id, scope);

    if (startsAtOnce(segment)) return scope.run(this.#start, link, frame, scope);
    segment.loaded.then(
      () =>
        scope.reason
          ? this.#decline(link, frame, scope, `it was cancelled while ${frame.to} loaded`)
          : scope.run(this.#start, link, frame, scope),
      () => this.#decline(link, frame, scope, `${frame.to} failed to load`),
    );
  }

  readonly #start = (link: Link, frame: CallFrame, scope: Scope): void => {
    const { segment } = scope;
    const { observers, clock } = this.host;
    const run = segment.functions.get(frame.procedure);
    const procedure = this.host.procedures.get(frame.procedure);
    if (!run || !procedure) {
      const reason = `the build that ${frame.to} runs does not offer ${frame.procedure}`;
      return this.#decline(link, frame, scope, reason);
    }
    const refusal =
      procedure.stream === 'generator' && this.streams.refusal(link, frame, procedure);
    if (refusal) return this.#decline(link, frame, scope, refusal);
    observers.emit?.({ type: 'started', at: clock.toEpoch(clock.now()), call: frame });
    try {
      const args = readArguments(frame, procedure, scope);
      const { tracer } = observers;
      const answer = tracer ? tracer.within(frame, () => run(...args)) : run(...args);
      // At once, so that the next call of the same batch finds this stream counted.
      if (procedure.stream && isStream(answer))
        return this.#stream(link, frame, scope, procedure, answer);
      Promise.resolve(answer).then(
        (result) => this.#reply(link, frame, scope, procedure, false, result),
        (error) => this.#reply(link, frame, scope, procedure, true, error),
      );
    } catch (error) {
      this.#reply(link, frame, scope, procedure, true, error);
    }
  };

  #reply(
    link: Link,
    call: CallFrame,
    scope: Scope,
    procedure: Procedure,
    threw: boolean,
    value: unknown,
  ): void {
    const { host } = this;
    if (host.isClosed) return;
    if (threw) host.report(value, labelOf(procedure), scope);
    const role = threw ? 'error' : 'result';
    let payload: Encoded;
    try {
      if (!threw && isStream(value)) return this.#stream(link, call, scope, procedure, value);
      payload = pack(value, role, procedure, scope.segment);
    } catch (error) {
      // What can be iterated and cannot be copied, such as a driver's cursor, is a stream too.
      if (!threw && isIterableSafely(value))
        return this.#stream(link, call, scope, procedure, value);
      return this.#sendFault(link, call, scope, procedure, error);
    }
    if (!payload.reading) return this.#admit(link, call, scope, procedure, threw, payload);
    whenRead(payload, role, procedure, scope.segment).then(
      (read) => host.isClosed || this.#admit(link, call, scope, procedure, threw, read),
      (error) => host.isClosed || this.#sendFault(link, call, scope, procedure, error),
    );
  }

  #stream(
    link: Link,
    call: CallFrame,
    scope: Scope,
    procedure: Procedure,
    stream: AsyncIterable<unknown>,
  ): void {
    try {
      const ended = this.streams.open(link, call, scope, procedure, stream);
      void ended.then(() => this.#finish(link, call.id, scope));
    } catch (error) {
      this.#sendFault(link, call, scope, procedure, error);
    }
  }

  #admit(
    link: Link,
    call: CallFrame,
    scope: Scope,
    procedure: Procedure,
    threw: boolean,
    payload: Payload,
  ): void {
    if (this.host.workload.admitReply(payload)) this.#send(link, call, scope, threw, payload);
    else this.#sendFault(link, call, scope, procedure, noRoomForReply(procedure, call.to));
  }

  /** Answers with the reason why the procedure's own answer cannot be sent. */
  #sendFault(
    link: Link,
    call: CallFrame,
    scope: Scope,
    procedure: Procedure,
    error: unknown,
  ): void {
    this.host.report(error, labelOf(procedure), scope);
    this.#send(link, call, scope, true, packEncodingError(error, procedure, scope.segment));
  }

  #send(link: Link, call: CallFrame, scope: Scope, threw: boolean, payload: Payload): void {
    const { host } = this;
    const reply: ReplyFrame = { kind: 'reply', id: call.id, threw, payload };
    host.observers.emit?.({
      type: 'finished',
      at: host.clock.toEpoch(host.clock.now()),
      call,
      reply,
    });
    link.send(reply);
    this.#finish(link, call.id, scope);
  }

  #decline(link: Link, frame: CallFrame, scope: Scope, reason: string): void {
    refuse(link, frame, reason);
    this.#finish(link, frame.id, scope);
  }

  #finish(link: Link, id: number, scope: Scope): void {
    scope.end();
    this.host.workload.finish(scope.reservation!);
    this.#running.get(link)?.delete(id);
    this.host.changed();
  }

  cancel(link: Link, id: number, reason?: Error): void {
    const scopes = this.#running.get(link);
    const scope = scopes?.get(id);
    if (!scope) return;
    scopes!.delete(id);
    reason ??= this.streams.get(scope)
      ? new Disconnected('The caller has left the stream.')
      : new Timeout('The caller has stopped waiting.');
    this.#abandon(scope, reason);
    this.host.changed();
  }

  grant(link: Link, credit: CreditFrame): void {
    this.streams.get(this.#running.get(link)?.get(credit.id))?.grant(credit);
  }

  cutStreams(reason: string): void {
    this.streams.cutAll(reason, (link, id, error) => this.cancel(link, id, error));
  }

  abortSignal(link: Link, { id, index, payload }: Frame & { kind: 'abort' }): void {
    const scope = this.#running.get(link)?.get(id);
    if (!scope) return;
    const abort = (): void => scope.controllerAt(index).abort(readReason(payload, scope));
    // The reason may be of a class that the segment has yet to load.
    if (startsAtOnce(scope.segment)) scope.run(abort);
    else
      scope.segment.loaded.then(
        () => scope.run(abort),
        () => {},
      );
  }

  /** Aborts the calls that came over a link that has closed, since their replies cannot be sent. */
  lose(link: Link, reason: string): void {
    const scopes = this.#running.get(link);
    this.#running.delete(link);
    for (const scope of scopes?.values() ?? []) {
      this.#abandon(scope, new Disconnected(`The caller is gone: ${reason}.`));
    }
    this.host.changed();
  }

  #abandon(scope: Scope, reason: Error): void {
    this.host.workload.abandon(scope.reservation!, scope);
    scope.abort(reason);
    this.streams.stop(scope);
  }

  close(): void {
    this.streams.clear();
    for (const scopes of this.#running.values()) for (const scope of scopes.values()) scope.end();
    this.#running.clear();
  }
}

function refuse(link: Link, { id }: CallFrame, reason: string): void {
  link.send({ kind: 'failure', id, delivered: false, reason });
}

function noRoomForReply(procedure: Procedure, segment: string): Unreachable {
  return new Unreachable(
    `${labelOf(procedure)} ran, but its result was dropped: the results that ${segment} is sending hold too much memory. ${raiseLimitHint('inFlightBytes')}`,
    { mayHaveRun: true },
  );
}

/**
 * Lines that a procedure returns are lost unless their reader comes before the next tick. Only a call
 * that starts in a microtask, as one after an `await` does, has its result taken that soon.
 */
function startsAtOnce({ isLoaded, graph }: Scope['segment']): boolean {
  return isLoaded && !graph.model.readsLines;
}

function readArguments({ payload }: CallFrame, procedure: Procedure, scope: Scope): unknown[] {
  try {
    return decode(payload, scope.segment, scope) as unknown[];
  } catch (cause) {
    const message = `${labelOf(procedure)} cannot read its arguments: ${messageOf(cause)}`;
    throw new TypeError(message, { cause });
  }
}

/** A reason that cannot be read must not hold the abort back. */
function readReason(payload: Payload, { segment }: Scope): unknown {
  try {
    return decode(payload, segment);
  } catch (error) {
    return error;
  }
}

/** The value may be a `Proxy` whose traps throw. */
function isIterableSafely(value: unknown): value is AsyncIterable<unknown> {
  try {
    return isAsyncIterable(value);
  } catch {
    return false;
  }
}
