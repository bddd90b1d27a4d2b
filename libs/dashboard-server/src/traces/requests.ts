import { messageOf } from '@seamline/core';
import {
  replyBodyOf,
  single,
  toPlainJson,
  writeSerialized,
  type CallPipeline,
  type Outcome,
  type OutsideCall,
  type OutsideStream,
} from '@seamline/gateway';
import { gatewayName, labelOf } from '@seamline/runtime';
import { longestValue, preciseNow } from '@seamline/simulator/controller';
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ItemLog } from './item-log';
import { maskHeaders } from './secrets';
import type { RecordedRequest, Span } from './trace';
import { copyOf } from './trace-store';

/**
 * Begins the span of an outside request. It must be called before middleware can change the
 * arguments. The function that it returns ends the span, and says how many bytes were read for it.
 */
export function beginRequest(
  call: OutsideCall,
  pipeline: CallPipeline,
): (outcome: Outcome) => { span: Span; bytes: number } {
  const start = preciseNow();
  const input = attempt(() =>
    toPlainJson(Object.fromEntries([...call.args].map(([name, value]) => [name, shown(value)]))),
  );
  const replay = replayOf(call, pipeline, input);
  const headers = Object.entries(call.headers).map(([name, value]) => {
    return [name, single(value) ?? ''] as const;
  });

  return ({ status, result, failed }) => {
    const end = preciseNow();
    const output = attempt(() => (failed ? messageOf(result) : replyBodyOf(result).text));
    replay.isJson = !failed && typeof result === 'object' && result !== null;
    const span: Span = {
      id: randomUUID(),
      kind: 'request',
      parent: '',
      from: 'outside',
      to: gatewayName,
      label: labelOf(call.procedure),
      attempt: 1,
      ...{ start, end, status, replay },
      threw: failed,
      input: copyOf(input.slice(0, longestValue)),
      output: copyOf(output.slice(0, longestValue)),
      headers: maskHeaders(headers),
      effects: [],
    };
    return { span, bytes: input.length + output.length };
  };
}

/**
 * Keeps the span of a request open for as long as its stream is.
 *
 * @param onGrow gets the number of bytes that an item has added to the span
 */
export function followStream(
  span: Span,
  stream: OutsideStream,
  onGrow: (bytes: number) => void,
): void {
  const log = new ItemLog();
  const state: Span['stream'] = { items: 0 };
  Object.assign(span, { end: undefined, stream: state });
  stream.onItem = (item) => {
    log.add(item);
    const bytes = log.text.length - span.output!.length;
    state.items = log.count;
    state.hasBytes = log.hasBytes;
    span.output = log.text;
    if (bytes > 0) onGrow(bytes);
  };
  void stream.ended.then(({ isLeft, failure }) => {
    span.end = preciseNow();
    state.isLeft = isLeft;
    if (!failure) return;
    const { result } = failure;
    const error = result instanceof Error ? String(result.name) : 'threw';
    span.failure = { error, message: copyOf(messageOf(result).slice(0, longestValue)) };
  });
}

/** Writing out a large upload would take far longer than its call. */
function shown(value: unknown): unknown {
  if (Array.isArray(value)) return value.some(Buffer.isBuffer) ? value.map(shown) : value;
  return Buffer.isBuffer(value) ? value.subarray(0, longestValue) : value;
}

function replayOf(call: OutsideCall, { segment }: CallPipeline, input: string): RecordedRequest {
  const { fqn, version, access } = call.procedure;
  const isPublic = access === 'public';
  const replay: RecordedRequest = {
    ...{ fqn, version, isPublic, query: [] },
    ...{ body: undefined, isSerialized: false, isJson: false },
  };
  if (input.length >= longestValue || !input.startsWith('{')) return replay;

  const others: [string, unknown][] = [];
  for (const [name, value] of call.args) {
    const isText = typeof call.isText === 'object' ? call.isText.has(name) : call.isText;
    const values = [value].flat();
    if (!isText || !values.every((each) => typeof each === 'string')) others.push([name, value]);
    else for (const each of values) replay.query.push([name, each]);
  }
  const args = Object.fromEntries(others);
  replay.body = toPlainJson(args);
  // Plain JSON is easier to read, so it is used wherever it says the same.
  if (!call.isSerialized || isDeepStrictEqual(JSON.parse(replay.body), args)) return replay;
  const writing = { form: 'key', classes: segment.classes, withCauses: false } as const;
  const body = attempt(() => JSON.stringify(writeSerialized(args, writing)));
  return { ...replay, isSerialized: true, body: body.startsWith('{') ? body : undefined };
}

/** Returns the error's text if `write` throws, so that recording never fails the request itself. */
function attempt(write: () => string): string {
  try {
    return write();
  } catch (error) {
    return `(${messageOf(error)})`;
  }
}
