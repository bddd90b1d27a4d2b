import type { Command } from './command';

/** Each command is loaded only when it is run. */
export const commands: Record<string, { summary: string; load(): Promise<Command> }> = {
  serve: {
    summary: 'Run an app for development',
    load: async () => (await import('./commands/serve')).serve,
  },
};
