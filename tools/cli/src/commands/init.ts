import { DiskFiles, setUpApp } from '@seamline/nx';
import { UsageError, type Command } from '../command';
import { statSync } from 'node:fs';
import { dryRunFlag, finishScaffold } from '../finish-scaffold';

export const command: Command = {
  usage: '[folder]',
  most: 1,
  flags: {
    bare: { help: 'Leave out the example segment' },
    ...dryRunFlag,
  },
  async run({ positionals: [folder = '.'], flags }) {
    if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
      throw new UsageError(`${folder} is a file. Name the folder that the app should be in.`);
    }
    const files = new DiskFiles(folder);
    // A project that is laid out for another framework would be converted here instead.
    const notes = setUpApp(files, { example: !flags.has('bare') });
    const app = folder === '.' ? '' : ` ${/\s/.test(folder) ? `"${folder}"` : folder}`;
    const appFlag = app && ` --app${app}`;
    finishScaffold(files, flags, [
      ...notes,
      'Next:',
      `  npx seamline segment <name>${appFlag} [--from <library>]`,
      `  npx seamline serve${app}`,
    ]);
    return 0;
  },
};
