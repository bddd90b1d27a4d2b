import { NoRespondersError, RequestError, type NatsConnection } from '@nats-io/transport-node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectElsewhere, connectToNats } from './connect';
import { HostGone, NatsNetwork } from './nats-network';

vi.mock('./connect');

/** A network on a lone server, where nobody answers the first two requests. */
async function networkOn(info: { ldm: boolean }) {
  const nobody = new RequestError('no responders', { cause: new NoRespondersError('host') });
  const request = vi.fn(async () => ({ string: () => `app.pipe.${'0'.repeat(24)}` }));
  request.mockRejectedValueOnce(nobody).mockRejectedValueOnce(nobody);
  let isClosed = false;
  const connection = {
    info,
    request,
    status: async function* () {},
    subscribe: () => ({ unsubscribe() {} }),
    publish() {},
    flush: async () => {},
    isClosed: () => isClosed,
    close: async () => void (isClosed = true),
  };
  vi.mocked(connectToNats).mockResolvedValue(connection as unknown as NatsConnection);
  vi.mocked(connectElsewhere).mockRejectedValue(new Error('There is no other server.'));
  const network = await NatsNetwork.connect(
    { prefix: 'app' } as never,
    { heartbeat: 1000 } as never,
    {},
  );
  onTestFinished(() => network.close());
  return network;
}

test('a host that does not answer has left', async () => {
  const network = await networkOn({ ldm: false });
  await expect(network.dial('host', new AbortController().signal)).rejects.toThrow(HostGone);
});

test('a host that a lame-duck server may have evicted is dialled until it answers', async () => {
  const network = await networkOn({ ldm: true });
  expect((await network.dial('host', new AbortController().signal)).isOpen).toBe(true);
});
