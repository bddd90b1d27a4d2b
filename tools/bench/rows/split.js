import { buildWithJitar, pairApp, startJitar } from '../src/apps.js';
import { freePort, launch, side, untilAnswer } from '../src/processes.js';

const work = { work: 'numbers', inFlight: 64, lines: 0 };

async function jitar() {
  const app = pairApp();
  await buildWithJitar(app);
  const { url: gateway } = await startJitar(app, { gateway: {} });
  await untilAnswer(`${gateway}/health/status`, 'true');
  for (const name of ['callee', 'caller'])
    await startJitar(app, { worker: { gateway, segments: [name] } });
  await untilAnswer(`${gateway}/rpc/chain`, '9');
  const init = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(work),
  };
  return async () => {
    const answer = await (await fetch(`${gateway}/rpc/drive`, init)).text();
    if (Number.isNaN(Number(answer))) throw new Error(answer);
    return Number(answer);
  };
}

let url;

async function seamlineOnNats() {
  const [port, monitor] = [await freePort(), await freePort()];
  launch('nats-server', ['-a', '127.0.0.1', '-p', port, '-m', monitor], { stdio: 'ignore' });
  await untilAnswer(`http://127.0.0.1:${monitor}/healthz`, '{"status":"ok"}');
  url = `nats://127.0.0.1:${port}`;
  return side('seamline', { app: pairApp({ nats: { url } }), transport: 'nats', ...work });
}

/** On the server that Seamline's side has started. */
async function moleculer() {
  await side('moleculer', { url, role: 'callee' });
  return side('moleculer', { url, role: 'caller', ...work });
}

export default [
  {
    name: 'split over http, 64 in flight',
    unit: 'calls/s',
    sides: {
      Seamline: () => side('seamline', { app: pairApp(), transport: 'http', ...work }),
      Jitar: jitar,
    },
    goals: [{ of: 'Seamline', to: 'Jitar', least: 10 }],
  },
  {
    name: 'split over nats, 64 in flight',
    unit: 'calls/s',
    needs: ['nats-server'],
    sides: { Seamline: seamlineOnNats, Moleculer: moleculer },
    goals: [{ of: 'Seamline', to: 'Moleculer', least: 1 }],
  },
];
