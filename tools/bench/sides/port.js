// birpc on a worker's message port, with or without superjson; or that port with nothing on it.
import { createBirpc } from 'birpc';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import superjson from 'superjson';
import { callsPerSecond, Money } from '../app/src/work.js';
import { options, serveSamples } from '../src/side.js';

const { library } = isMainThread ? options : workerData;
const port = isMainThread
  ? new Worker(new URL(import.meta.url), { workerData: options })
  : parentPort;
const functions = {
  add: async (a, b) => a + b,
  echo: async (order) => order,
  size: async (bytes) => bytes.length,
};
superjson.registerCustom(
  {
    isApplicable: (value) => value instanceof Money,
    serialize: ({ cents }) => cents,
    deserialize: (cents) => new Money(cents),
  },
  'Money',
);

function birpc() {
  const codec =
    library === 'superjson' ? { serialize: superjson.stringify, deserialize: superjson.parse } : {};
  return createBirpc(functions, {
    post: (data) => port.postMessage(data),
    on: (listener) => port.on('message', listener),
    ...codec,
  });
}

/** One call at a time, so it needs no ids. */
function bare() {
  let resolve;
  port.on('message', (data) =>
    isMainThread ? resolve(data) : port.postMessage(data.length ?? data + 1),
  );
  const send = (data) =>
    new Promise((done) => {
      resolve = done;
      port.postMessage(data);
    });
  return { add: send, size: send };
}

const callee = library === 'none' ? bare() : birpc();
if (isMainThread) serveSamples(() => callsPerSecond(callee, options));
