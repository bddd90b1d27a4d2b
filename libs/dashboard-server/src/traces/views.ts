import { preview } from '@seamline/codec';
import { longestValue, preciseNow } from '@seamline/simulator/controller';
import type { SpanState, SpanView, TraceSummary, TraceView } from '../api';
import { treesOf, type Span, type SpanTree, type Trace } from './trace';

export function summaryOf(trace: Trace): TraceSummary {
  const { id, spans } = trace;
  const first = spans.reduce((a, b) => (b.start < a.start ? b : a));
  // If the first call was retried, the last try decides the outcome.
  const isRetry = (span: Span): boolean =>
    span.attempt > 1 && span.parent === first.parent && span.label === first.label;
  const last = (first.kind === 'call' && spans.findLast(isRetry)) || first;
  return {
    id,
    label: first.label,
    at: first.start,
    ms: endOf(last, trace) - first.start,
    state: stateOf(last, trace),
    // The status of a stream was sent before it failed.
    status: last.stream && last.failure ? undefined : last.status,
    calls: spans.filter(({ kind }) => kind !== 'request' && kind !== 'statement').length,
    statements: spans.filter(({ kind }) => kind === 'statement').length,
    ends: [...new Set(spans.map(({ to }) => to))],
    metFault: spans.some(({ effects }) => effects.length > 0),
  };
}

export function viewOf(trace: Trace, earlier: number): TraceView {
  const summary = summaryOf(trace);
  const { at } = summary;
  const flatten = (trees: SpanTree[], depth: number): SpanView[] =>
    trees.flatMap(({ span, children }) => [
      spanView(span, trace, at, depth),
      ...flatten(children, depth + 1),
    ]);
  return {
    ...summary,
    spans: flatten(treesOf(trace), 0),
    logs: trace.logs.map(({ source, level, message, at: logged }) => {
      return { start: Math.max(0, logged - at), source, level, message };
    }),
    isPartial: trace.isPartial,
    earlier,
  };
}

function spanView(span: Span, trace: Trace, zero: number, depth: number): SpanView {
  const { id, kind, from, to, label, attempt, start, started, status, headers, failure } = span;
  const end = endOf(span, trace);
  const show = (text: string, isList: boolean): string =>
    kind === 'call' ? shown(text, isList) : withCutMarked(text);
  const output = span.output === undefined ? undefined : show(span.output, false);
  return {
    ...{ id, kind, depth, from, to, label, attempt, status, headers },
    start: start - zero,
    ms: end - start,
    ran:
      started === undefined
        ? undefined
        : [started - zero, Math.min(span.finished ?? end, end) - zero],
    state: stateOf(span, trace),
    failure: failure?.error ?? (span.threw ? errorNameOf(kind, output!) : undefined),
    input: show(span.input, true),
    output:
      span.stream && kind === 'request'
        ? itemsText(output!, failure)
        : (failure?.message ?? output),
    stream: span.stream && { items: span.stream.items, isLeft: span.stream.isLeft },
    effects: span.effects.map(({ effect, ms }) => (ms ? `${effect} ${ms} ms` : effect)),
  };
}

/** The items that a request was sent, and then the error that ended them. */
function itemsText(items: string, failure: Span['failure']): string {
  return [items, failure && `${failure.error}: ${failure.message}`].filter(Boolean).join('\n');
}

/** The class of what a call threw, or the code of a statement's error. */
function errorNameOf(kind: Span['kind'], output: string): string | undefined {
  if (kind === 'statement') return output.split(' ', 1)[0];
  return kind === 'call' ? (/^\w+(?=\()/.exec(output)?.[0] ?? 'threw') : undefined;
}

function stateOf({ end, failure, threw, status = 200 }: Span, { isPartial }: Trace): SpanState {
  if (end === undefined) return isPartial ? 'unknown' : 'running';
  return failure || threw || status >= 400 ? 'error' : 'ok';
}

function endOf(span: Span, { isPartial }: Trace): number {
  return span.end ?? (isPartial ? (span.finished ?? span.start) : preciseNow());
}

function withCutMarked(text: string): string {
  return text.length < longestValue ? text : `${text}… (cut short)`;
}

/** A truncated payload cannot be decoded, so it is shown as it was on the wire. */
function shown(text: string, isList: boolean): string {
  try {
    return preview({ text }, isList);
  } catch {
    return withCutMarked(text);
  }
}
