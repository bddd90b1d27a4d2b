import { pairApp } from '../src/apps.js';
import { side } from '../src/processes.js';

function row(name, work, peers, goal) {
  const options = { lines: 10, ...work };
  const sides = {
    Seamline: () => side('seamline', { app: pairApp(), transport: 'threads', ...options }),
  };
  for (const [peer, library] of Object.entries(peers))
    sides[peer] = () => side('port', { library, ...options });
  return {
    name,
    unit: 'calls/s',
    sides,
    goals: [{ of: 'Seamline', to: Object.keys(peers)[0], ...goal }],
  };
}

export default [
  row(
    'threads, two numbers, 64 in flight',
    { work: 'numbers', inFlight: 64 },
    { birpc: 'birpc' },
    { least: 3 },
  ),
  row(
    'threads, two numbers, 1 in flight',
    { work: 'numbers', inFlight: 1 },
    { birpc: 'birpc', postMessage: 'none' },
    { least: 0.9 },
  ),
  row(
    'threads, an order of ten lines, 64 in flight',
    { work: 'plain', inFlight: 64 },
    { birpc: 'birpc' },
    { least: 1.5 },
  ),
  row(
    'threads, that order with a Date and a class',
    { work: 'rich', inFlight: 64 },
    { 'birpc with superjson': 'superjson' },
    { least: 1 },
  ),
  row(
    'threads, a 16 MiB Buffer',
    { work: 'bytes', inFlight: 1 },
    { postMessage: 'none' },
    { of: 'postMessage', to: 'Seamline', most: 3 },
  ),
];
