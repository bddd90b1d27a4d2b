import moleculer from 'moleculer';
import { callsPerSecond } from '../app/src/work.js';
import { options, serveSamples } from '../src/side.js';

const { url, role } = options;
const broker = new moleculer.ServiceBroker({
  nodeID: role,
  transporter: url,
  logger: false,
  requestTimeout: 30_000,
});
if (role === 'callee')
  broker.createService({
    name: 'callee',
    actions: { add: async ({ params }) => params.a + params.b },
  });
await broker.start();
await broker.waitForServices('callee');
serveSamples(() => callsPerSecond({ add: (a, b) => broker.call('callee.add', { a, b }) }, options));
