import { pairApp, serve } from '../src/apps.js';
import { at, freePort, node, untilAnswer } from '../src/processes.js';

/** Both sides are entered by HTTP, so that their calls carry the same headers. */
async function driven(url) {
  await untilAnswer(`${url}/rpc/chain`, '9');
  return async () =>
    Number(await (await fetch(`${url}/rpc/drive?work=numbers&inFlight=64&lines=0`)).text());
}

async function embedded() {
  const port = await freePort();
  node(at('sides/listening.js'), [pairApp(), port]);
  return driven(`http://127.0.0.1:${port}`);
}

export default [
  {
    name: 'the dashboard with no page open, 64 in flight',
    unit: 'calls/s',
    sides: { serve: async () => driven((await serve(pairApp())).url), 'start()': embedded },
    goals: [{ of: 'serve', to: 'start()', least: 0.9 }],
  },
];
