import { expect, test } from 'vitest';
import { Request, Response } from './index';

test("middleware reads and changes a request's arguments", () => {
  const request = new Request('orders/place', '1.0.0', new Map([['sku', 'thread']]));
  request.setArgument('note', undefined);
  expect([request.getArgument('sku'), request.hasArgument('note')]).toEqual(['thread', true]);

  request.removeArgument('sku');
  expect([...request.args.keys()]).toEqual(['note']);

  request.clearArguments();
  expect(request.hasArgument('note')).toBe(false);
});

test.each([
  ['request', new Request('orders/place', undefined, undefined, { 'X-User': 'ada' })],
  ['response', new Response(200, undefined, new Map([['X-User', 'ada']]))],
])("the names of a %s's headers are not case-sensitive", (_, message) => {
  message.setHeader('X-Role', 'clerk');
  expect([message.getHeader('x-USER'), message.hasHeader('x-ROLE')]).toEqual(['ada', true]);

  message.removeHeader('X-USER');
  expect([...message.headers]).toEqual([['x-role', 'clerk']]);

  message.clearHeaders();
  expect(message.hasHeader('x-role')).toBe(false);
});
