import type { LogEntry } from '@seamline/runtime';
import {
  outsideName,
  preciseNow,
  type HostEvent,
  type Report,
  type TracePosition,
} from '@seamline/simulator/controller';
import { maskHeaders, maskQuery } from './secrets';
import type { Span, Trace } from './trace';

const limits = { traces: 300, bytes: 32_000_000, spans: 1000, logs: 200, line: 8000, early: 2000 };
/** The approximate bytes that a span or log entry takes, apart from its values. */
const overhead = 500;

type Start = Extract<HostEvent, { type: 'sent' | 'requested' | 'queried' }>;
type LaterReport = Exclude<Extract<HostEvent, { span: string }>, Start>;

/** The latest traces, put together from reports that come from many threads in any order. */
export class TraceStore {
  /** The oldest first. */
  readonly #traces = new Map<string, Trace>();
  readonly #spans = new Map<string, { span: Span; trace: Trace }>();
  /** Reports from a callee that arrived before the caller's report of the same span. */
  readonly #early = new Map<string, [number, LaterReport][]>();
  #bytes = 0;

  /** The oldest first. */
  get all(): Trace[] {
    return [...this.#traces.values()].filter(({ hasRoot }) => hasRoot);
  }

  get(id: string): Trace | undefined {
    const trace = this.#traces.get(id);
    return trace?.hasRoot ? trace : undefined;
  }

  report([at, event, position]: Report): void {
    if (!('span' in event)) return;
    if (!('label' in event)) return this.#follow(at, event);
    // A timer that polls the database would otherwise push out the traces of requests.
    if (event.type === 'queried' && !position!.traceId) return;
    const span = spanOf(at, event, position!);
    this.add(position!.traceId || span.id, span, position!.isFirst);
    for (const [when, event] of this.#early.get(span.id) ?? []) this.#follow(when, event);
    this.#early.delete(span.id);
  }

  add(traceId: string, span: Span, isFirst: boolean): void {
    const trace = this.#open(traceId);
    trace.hasRoot ||= isFirst;
    // A request is added when it ends, and without it the trace would have no outcome.
    if (trace.spans.length >= limits.spans * (span.kind === 'request' ? 2 : 1)) {
      trace.isPartial = true;
      return;
    }
    trace.spans.push(span);
    this.#spans.set(span.id, { span, trace });
    const values = [span.label, span.input, span.output, span.replay?.body, ...span.headers.flat()];
    this.#grow(trace, overhead + values.reduce((sum, each) => sum + (each?.length ?? 0), 0));
  }

  /** Counts what has been added to a span since, such as the items of its stream. */
  extend({ id }: Span, bytes: number): void {
    const known = this.#spans.get(id);
    if (known) this.#grow(known.trace, bytes);
  }

  log(entry: LogEntry & { traceId: string }): void {
    const trace = this.#open(entry.traceId);
    if (trace.logs.length >= limits.logs) return void (trace.isPartial = true);
    const message = copyOf(entry.message.slice(0, limits.line));
    trace.logs.push({ ...entry, message, at: preciseNow() });
    this.#grow(trace, overhead + message.length);
  }

  /**
   * Marks traces with open spans as partial, because recording has paused and those spans will
   * never end.
   */
  interrupt(): void {
    this.#early.clear();
    for (const { span, trace } of this.#spans.values()) {
      if (span.end === undefined) trace.isPartial = true;
    }
  }

  /**
   * Ends the open calls from these segments. Their host has stopped, so it will never report the
   * outcomes.
   */
  abandon(segments: readonly string[], since: number): void {
    for (const { span } of this.#spans.values()) {
      const reporter = span.kind === 'request' ? span.to : span.from;
      if (span.end !== undefined || span.start > since || !segments.includes(reporter)) continue;
      span.end = preciseNow();
      span.failure = { error: 'Abandoned', message: `${reporter} ended before the answer came.` };
    }
  }

  clear(): void {
    for (const trace of this.#traces.values()) this.#drop(trace);
  }

  #follow(at: number, event: LaterReport): void {
    const known = this.#spans.get(event.span);
    if (!known) {
      if (this.#early.size >= limits.early) this.#early.clear();
      if (event.type !== 'started' && event.type !== 'finished') return;
      this.#early.set(event.span, [...(this.#early.get(event.span) ?? []), [at, event]]);
      return;
    }
    const { span, trace } = known;
    switch (event.type) {
      case 'started':
      case 'finished':
        return void (span[event.type] ??= at);
      case 'opened':
        return void (span.stream = {});
      case 'fault':
        return void span.effects.push({ effect: event.effect, ms: event.ms });
      case 'failed':
        span.failure = { error: event.error, message: event.message };
        if (event.items !== undefined) span.stream = { items: event.items };
        break;
      case 'answered':
        Object.assign(span, { threw: event.threw, output: copyOf(event.payload.text) });
        if (event.items !== undefined) span.stream = { items: event.items, isLeft: event.isLeft };
        span.failure = undefined;
        break;
      case 'returned':
        Object.assign(span, { threw: event.threw, output: event.text });
        break;
      case 'responded':
        Object.assign(span, { status: event.status, output: textOf(event.body) });
        span.failure = undefined;
    }
    span.end = at;
    this.#grow(trace, span.output?.length ?? 0);
  }

  #open(id: string): Trace {
    let trace = this.#traces.get(id);
    if (trace) return trace;
    trace = { id, spans: [], logs: [], hasRoot: false, isPartial: false, bytes: 0 };
    this.#traces.set(id, trace);
    return trace;
  }

  #grow(trace: Trace, bytes: number): void {
    trace.bytes += bytes;
    this.#bytes += bytes;
    for (const oldest of this.#traces.values()) {
      if (this.#traces.size <= limits.traces && this.#bytes <= limits.bytes) return;
      this.#drop(oldest);
    }
  }

  #drop(trace: Trace): void {
    this.#traces.delete(trace.id);
    this.#bytes -= trace.bytes;
    for (const { id } of trace.spans) this.#spans.delete(id);
  }
}

function spanOf(start: number, event: Start, { headers }: TracePosition): Span {
  const { span: id, parent = '', from, to, label } = event;
  const pairs = maskHeaders(headers ? (JSON.parse(headers) as [string, string][]) : []);
  const common = { id, parent, from, to, start, headers: pairs, effects: [] };
  if (event.type === 'requested') {
    const input = textOf(event.body);
    const span: Span = { ...common, kind: 'fetch', label: maskQuery(label), attempt: 1, input };
    return from === outsideName ? { ...span, kind: 'request', from: 'outside' } : span;
  }
  if (event.type === 'queried') {
    const input = copyOf(event.parameters);
    return { ...common, kind: 'statement', label: copyOf(label), attempt: 1, input };
  }
  const { attempt, payload } = event;
  return { ...common, kind: 'call', label, attempt, input: copyOf(payload.text) };
}

function textOf(body: Uint8Array | undefined): string {
  const text = new TextDecoder().decode(body);
  return text.includes('\0') ? `(${body!.length} bytes)` : text;
}

/** Copies a long string, because a slice would keep its whole parent in memory. */
export function copyOf(text: string): string {
  return text.length < 4000 ? text : structuredClone(text);
}
