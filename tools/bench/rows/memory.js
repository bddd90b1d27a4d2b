import { generatedApp } from '../src/apps.js';
import { side } from '../src/processes.js';

/** The cost of one more, from the difference between a process with 1 and one with 21. */
const each = (optionsFor) => async () => {
  const [few, many] = [
    await side('resident', optionsFor(1)),
    await side('resident', optionsFor(21)),
  ];
  return async () => ((await many()) - (await few())) / 20;
};

export default [
  {
    name: 'memory for each idle segment',
    unit: 'MiB resident',
    sides: {
      Seamline: each((count) => ({ app: generatedApp(count, 1) })),
      'a bare worker': each((workers) => ({ workers })),
    },
    goals: [{ of: 'Seamline', to: 'a bare worker', most: 2 }],
  },
];
