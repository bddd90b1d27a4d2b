import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { limitWaits, listen } from './listen';

// More than the system's buffers hold.
const large = Buffer.alloc(2 ** 25);

async function serveLarge() {
  const listener = await listen((_, response) => void response.end(large), '127.0.0.1', 0);
  onTestFinished(listener.close);
  return listener;
}

test('closing lets a large reply leave in full', async () => {
  const { url, close } = await serveLarge();
  const [reply] = await once(get(url), 'response');
  const [, body] = await Promise.all([close(), buffer(reply)]);
  expect(body.length).toBe(large.length);
});

test(
  'closing does not wait for a connection that has sent nothing',
  { timeout: 8000 },
  async () => {
    const { url, server, close } = await serveLarge();
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    await once(server, 'connection');
    const [, [hadError]] = await Promise.all([close(), once(socket, 'close')]);
    expect(hadError).toBe(false);
  },
);

test('a client that does not read its reply is dropped', async () => {
  const { url, server } = await serveLarge();
  onTestFinished(limitWaits(server, 50));
  const [[socket], [reply]] = await Promise.all([
    once(server, 'connection'),
    once(get(url), 'response'),
  ]);
  await once(socket, 'close');
  await expect(buffer(reply)).rejects.toThrow('aborted');
});

test("Node's limit on a request does not come before a long deadline", async () => {
  const { server } = await serveLarge();
  onTestFinished(limitWaits(server, 600_000));
  expect(server.requestTimeout).toBeGreaterThan(600_000);
});
