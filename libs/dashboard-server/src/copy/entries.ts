import { preview } from '@seamline/codec';
import { Conflict } from '@seamline/core';
import { longestValue } from '@seamline/simulator/controller';
import { mask } from '../traces/secrets';
import type { Span, SpanTree } from '../traces/trace';
import { code, literal, loosened, steadyPart, stringLiteral } from './literals';

/** The code with which a test repeats a trace's first call and checks its outcome. */
export interface Entry {
  /** The span that is repeated, with its descendants. */
  tree: SpanTree;
  /** The caller that the test itself stands in for. */
  standsFor?: string;
  /** Statements that must come before the simulation opens. */
  prelude: string[];
  comment?: string;
  expression: string;
  outcome: string;
  /** Assertions on `response`, or on the promise `answer` if `standsFor` is set. */
  checks: string[];
}

export interface EntrySetting {
  hasMiddleware: boolean;
  /** The variable that `trustKey` is read from. */
  trustKeyVariable: string | undefined;
}

/** Headers that browsers, proxies and protocols add. They would only clutter a test. */
const noise =
  /^(:.*|host|connection|keep-alive|te|upgrade.*|transfer-encoding|content-.*|accept(-encoding)?|user-agent|origin|referer|sec-.*|cache-control|pragma|priority|dnt|expect|trace(parent|state)|grpc-.*|x-(seamline|jitar)-.*)$/;

export function entryOf(tree: SpanTree, setting: EntrySetting): Entry {
  const { span, children } = tree;
  const { replay, headers } = span;
  if (span.kind === 'request' && !replay) {
    throw new Conflict(
      `This request went to the server of ${span.to}, and its body was not recorded. In a test, give its URL to sim.fetch().`,
    );
  }
  if (!replay) return byCall(tree);
  const calls = children.filter((each) => each.span.label === span.label);
  const canCall = !span.stream && calls.length > 0 && isPlain(calls[0]!.span.input);
  const needsSecret = setting.hasMiddleware && headers.some(([, value]) => value === mask);
  if (canCall && (needsSecret || !replay.isPublic)) {
    const comment = replay.isPublic
      ? 'The request had secret headers, so this starts where middleware let it through.'
      : undefined;
    return { ...byCall(calls.at(-1)!), tree, comment };
  }
  if (replay.isPublic || setting.trustKeyVariable) return byFetch(tree, setting);
  throw new Conflict(
    `${span.label} is protected, and ${span.stream ? 'gives a stream' : 'its arguments are not plain JSON'}. Put "trustKey": "\${TRUST_KEY}" in seamline.json, so that a test can reach it through the gateway.`,
  );
}

/** Whether a payload is plain JSON and was not truncated. */
function isPlain(text: string): boolean {
  return /^[[{"\dtfn-]/.test(text) && text.length < longestValue;
}

function byFetch(tree: SpanTree, { trustKeyVariable }: EntrySetting): Entry {
  const { span } = tree;
  const { fqn, version, isPublic, query, body, isSerialized } = span.replay!;
  if (body === undefined) throw new Conflict('The arguments were too large to keep.');
  const kept = span.headers.filter(
    ([name, value]) => !noise.test(name) && !(name === 'accept-language' && value === '*'),
  );
  const variableFor = (name: string): string => `TEST_${name.toUpperCase().replace(/\W/g, '_')}`;
  const secrets = kept.filter(([, value]) => value === mask).map(([name]) => variableFor(name));
  const hasBody = body !== '{}';
  const headers = {
    ...(hasBody && { 'content-type': 'application/json' }),
    ...(isSerialized && { 'x-seamline-data-encoding': 'serialized' }),
    ...(version !== '0.0.0' && { 'x-seamline-procedure-version': version }),
    ...(!isPublic && { 'x-seamline-trust-key': 'test' }),
    ...Object.fromEntries(
      kept.map(([name, value]) => [
        name,
        value === mask ? code(`process.env.${variableFor(name)} ?? ''`) : value,
      ]),
    ),
  };
  const init = {
    // Not every procedure takes GET.
    method: 'POST',
    ...(Object.keys(headers).length > 0 && { headers }),
    ...(hasBody && { body: code(`JSON.stringify(${literal(JSON.parse(body), '    ')})`) }),
  };
  const path = `/rpc/${encodeURI(fqn)}${query.length > 0 ? `?${new URLSearchParams(query)}` : ''}`;
  const args = [path, init];
  return {
    tree,
    prelude: isPublic ? [] : [`vi.stubEnv(${stringLiteral(trustKeyVariable!)}, 'test');`],
    comment: secrets[0] && `Secrets are not copied. If they matter, set ${secrets.join(' and ')}.`,
    expression: `sim.fetch(${args.map((each) => literal(each)).join(', ')})`,
    outcome: `answers ${span.status}`,
    checks: [
      `expect(response.status).toBe(${span.status});`,
      ...(span.stream ? streamChecks : bodyChecks)(span),
    ],
  };
}

function streamChecks({ stream, failure, replay }: Span): string[] {
  if (stream!.isLeft)
    return ['// The caller left before the end.', 'await response.body?.cancel();'];
  if (stream!.hasBytes && !replay!.isSerialized) {
    const outcome = failure ? 'rejects.toThrow()' : 'resolves.toBeDefined()';
    return [`await expect(response.arrayBuffer()).${outcome};`];
  }
  const body = 'const body = await response.text();';
  if (failure) return [body, `expect(body).toContain(${literal('{"error":')});`];
  const items = `expect(body.match(/^{"item":/gm) ?? []).toHaveLength(${stream!.items});`;
  return [body, items, `expect(body).not.toMatch(/^{"error":/m);`];
}

function bodyChecks({ output = '', input, threw, replay }: Span): string[] {
  if (output.length >= longestValue || replay!.isSerialized) return [];
  if (replay!.isJson && /^[[{"]/.test(output)) {
    const expected = loosened(JSON.parse(output), input);
    return [`expect(await response.json()).toEqual(${literal(expected)});`];
  }
  const steady = !threw && input.includes(output) ? output : steadyPart(output);
  if (steady === output) return [`expect(await response.text()).toBe(${literal(output)});`];
  return steady.length > 3 ? [`expect(await response.text()).toContain(${literal(steady)});`] : [];
}

function byCall(tree: SpanTree): Entry {
  const { kind, label, from, input, output = '', threw, failure } = tree.span;
  if (kind !== 'call' || !isPlain(input) || tree.span.stream) {
    throw new Conflict(
      `This trace began inside ${from}, with what a test cannot write down. Copy one that began with a request.`,
    );
  }
  const args = [label, ...(JSON.parse(input) as unknown[])].map((each) => literal(each));
  const name = failure?.error ?? (threw && !isPlain(output) ? errorName(output) : undefined);
  const expected = isPlain(output) && literal(loosened(JSON.parse(output), input));
  const failed = name
    ? `rejects.toMatchObject({ name: ${literal(name)} })`
    : 'rejects.toBeDefined()';
  const passed = expected
    ? `resolves.toEqual(${expected})`
    : `resolves.${output === '' ? 'toBeUndefined' : 'toBeDefined'}()`;
  return {
    tree,
    standsFor: from,
    prelude: [],
    expression: `sim.call(${args.join(', ')})`,
    outcome: failure || threw ? `fails${name ? ` with ${name}` : ''}` : 'succeeds',
    checks: [`await expect(answer).${failure || threw ? failed : passed};`],
  };
}

function errorName(text: string): string | undefined {
  return text.length < longestValue ? /^\w+(?=\()/.exec(preview({ text }))?.[0] : undefined;
}
