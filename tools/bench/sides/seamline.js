import { start } from '../../../dist/node.js';
import { options, serveSamples } from '../src/side.js';

const { app, transport, work, inFlight, lines } = options;
const running = await start({ app, transport });
serveSamples(() => running.call('drive', work, inFlight, lines));
