import { pairApp, serve } from '../src/apps.js';
import { side, untilAnswer } from '../src/processes.js';

async function served() {
  const { url } = await serve(pairApp());
  await untilAnswer(`${url}/rpc/chain`, '9');
  return async () =>
    Number(await (await fetch(`${url}/rpc/drive?work=numbers&inFlight=64&lines=0`)).text());
}

export default [
  {
    name: 'the dashboard with no page open, 64 in flight',
    unit: 'calls/s',
    sides: {
      serve: served,
      'start()': () =>
        side('seamline', { app: pairApp(), transport: 'threads', work: 'numbers', inFlight: 64 }),
    },
    goals: [{ of: 'serve', to: 'start()', least: 0.9 }],
  },
];
