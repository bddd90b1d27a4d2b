import { openApp } from '@seamline/assembly';
import { checkBuild, renderFinding, surveyApp, type Finding } from '@seamline/compiler';
import { BuildError, displayPath } from '@seamline/config';
import type { Command } from '../command';

export const command: Command = {
  usage: '[app]',
  most: 1,
  flags: {
    json: { help: 'Print the findings as JSON' },
    strict: { help: 'Exit with 1 on warnings too' },
    'skip-types': { help: 'Leave out the rule that needs the type checker, which is the slow one' },
  },
  async run({ positionals: [folder = '.'], flags }) {
    const findings = await findingsIn(folder, !flags.has('skip-types'));
    const errors = findings.filter(({ severity }) => severity === 'error').length;
    const warnings = findings.length - errors;
    if (flags.has('json')) {
      const shown = findings.map((each) => ({ ...each, file: displayPath(each.file) }));
      console.log(JSON.stringify({ version: 1, errors, warnings, findings: shown }, undefined, 2));
    } else if (findings.length > 0) {
      const summary = `${count(errors, 'error')}, ${count(warnings, 'warning')}.`;
      console.log(`${findings.map(renderFinding).join('\n')}\n\n${summary}`);
    }
    return errors > 0 || (flags.has('strict') && warnings > 0) ? 1 : 0;
  },
};

async function findingsIn(folder: string, types: boolean): Promise<Finding[]> {
  try {
    return await checkBuild(await surveyApp(await openApp(folder)), { types });
  } catch (error) {
    // With --json, a reader expects JSON for these too.
    if (!(error instanceof BuildError)) throw error;
    return error.diagnostics.map((each) => ({ ...each, rule: 'build' }));
  }
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
