import { displayPath, renderDiagnostic } from '@seamline/config';
import { join, resolve } from 'node:path';
import { compileForProduction } from '../build/settings';
import { writeBuild } from '../build/write-build';
import type { Command } from '../command';
import { buildFlags, isForJitar } from '../jitar/flags';

export const command: Command = {
  usage: '[app]',
  maxPositionals: 1,
  flags: {
    out: { value: 'DIR', help: "Where to write (default: dist in the app's folder)" },
    json: { help: 'Print what was written as JSON' },
    ...buildFlags,
  },
  async run({ positionals: [folder = '.'], flags }) {
    if (await isForJitar(folder, flags, buildFlags)) {
      return (await import('../jitar/build')).buildProject(folder, flags);
    }
    const compiled = await compileForProduction(folder);
    const out = resolve(flags.get('out')?.[0] ?? join(folder, 'dist'));
    const { services, warnings } = await writeBuild(compiled, out);
    for (const warning of warnings) console.error(renderDiagnostic(warning));
    if (flags.has('json')) {
      console.log(JSON.stringify({ out, services }, undefined, 2));
      return 0;
    }

    const width = Math.max(...services.map((each) => each.folder.length));
    const rows = services.map(({ folder, dependencies }) => {
      const names = Object.keys(dependencies);
      const needs = names.length > 0 ? `needs ${names.join(', ')}` : 'nothing to install';
      return `  ${folder.padEnd(width)}  ${needs}`;
    });
    const all = services.find((each) => each.folder === 'all')!;
    const quoted = (...path: string[]): string =>
      displayPath(join(out, ...path)).replace(/^.*[^\w./-].*$/, '"$&"');
    console.log(`Built into ${displayPath(out)}, with a Dockerfile and a compose.yaml.\n`);
    console.log(`${rows.join('\n')}\n\nRun it all in one process:`);
    if (Object.keys(all.dependencies).length > 0)
      console.log(`  npm install --prefix ${quoted('all')}`);
    console.log(`  node ${quoted('all', 'start.js')}`);
    return 0;
  },
};
