import type { LogEntry } from '@seamline/runtime';
import type { HostEvent } from '@seamline/simulator/controller';

export type SpanEffect = Extract<HostEvent, { type: 'fault' }>['effect'];

/** The data needed to replay an outside request. Bodies are JSON or text. */
export interface RecordedRequest {
  fqn: string;
  version: string;
  isPublic: boolean;
  /** The arguments that came as text. */
  query: [string, string][];
  /** The remaining arguments. Undefined if they are too large to keep. */
  body: string | undefined;
  isSerialized: boolean;
  /** Whether the answer's body is JSON. */
  isJson: boolean;
}

export interface Span {
  id: string;
  kind: 'request' | 'call' | 'fetch' | 'statement';
  parent: string;
  from: string;
  to: string;
  label: string;
  attempt: number;
  start: number;
  end?: number;
  started?: number;
  finished?: number;
  /** For a call, the text of a payload. For a statement, its parameters. */
  input: string;
  output?: string;
  threw?: boolean;
  status?: number;
  /** Set if the answer is a stream. A request's `output` then has the first items. */
  stream?: { items?: number; isLeft?: boolean; hasBytes?: boolean };
  /** Why no answer came. */
  failure?: { error: string; message: string };
  /** With secrets masked. */
  headers: [string, string][];
  effects: { effect: SpanEffect; ms?: number }[];
  replay?: RecordedRequest;
}

export interface Trace {
  id: string;
  spans: Span[];
  logs: (LogEntry & { at: number })[];
  /** Whether the first span has been recorded. The trace is hidden until then. */
  hasRoot: boolean;
  isPartial: boolean;
  bytes: number;
}

export interface SpanTree {
  span: Span;
  children: SpanTree[];
}

/** A trace's spans as trees of parents and children, with each level sorted by start time. */
export function treesOf({ spans }: Trace): SpanTree[] {
  const ordered = spans.toSorted((a, b) => a.start - b.start);
  const trees = new Map(ordered.map((span) => [span.id, { span, children: [] } as SpanTree]));
  const requests = ordered.filter(({ kind }) => kind === 'request');
  const roots: SpanTree[] = [];
  for (const tree of trees.values()) {
    const { kind, parent, from, start } = tree.span;
    // The gateway's calls do not name the request that they serve.
    const request =
      kind !== 'request' && from === 'gateway'
        ? requests.findLast((each) => each.start <= start)
        : undefined;
    const above = trees.get(request?.id ?? parent);
    (above && above !== tree ? above.children : roots).push(tree);
  }
  return roots;
}

export function spansIn({ span, children }: SpanTree): Span[] {
  return [span, ...children.flatMap(spansIn)];
}
