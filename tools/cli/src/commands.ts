import type { Command } from './command';

const summaries = {
  serve: 'Run an app for development',
  build: 'Write self-contained output for production',
  start: 'Run a built app, or a part of it',
  check: 'Find what would break after a split',
  graph: 'Show which segments call which',
  describe: "Print the procedures' contracts",
  call: 'Call a procedure of a running app',
  init: 'Set up an app in this folder',
  segment: 'Scaffold a segment, or make one of a library',
};

/** Each command is loaded only when it is run. */
export const commands: Record<string, { summary: string; load(): Promise<Command> }> =
  Object.fromEntries(
    Object.entries(summaries).map(([name, summary]) => [
      name,
      {
        summary,
        load: async () => ((await import(`./commands/${name}.ts`)) as { command: Command }).command,
      },
    ]),
  );
