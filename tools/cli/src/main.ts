import { BuildError, suggest } from '@seamline/config';
import { readFileSync } from 'node:fs';
import { parseInvocation, UsageError, type Command } from './command';
import { commands } from './commands';

/** Errors whose message says it all. Any other is a fault of ours, and is shown with its stack. */
const explained = /^(Build|Listen|Load|Setup)Error$/;

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

function overview(): string {
  const rows = Object.entries(commands).map(([name, { summary }]): [string, string] => [
    name,
    summary,
  ]);
  return `Usage: seamline <command> [options]\n\n${table(rows)}\n\nRun "seamline <command> --help" for its options.`;
}

function helpFor(name: string, { usage, flags }: Command): string {
  const rows = Object.entries(flags).map(([flag, { value, help }]): [string, string] => [
    `--${flag}${value ? ` ${value}` : ''}`,
    help,
  ]);
  return `Usage: seamline ${name} ${usage} [options]\n\n${commands[name]!.summary}.\n\n${table(rows)}`;
}

async function run([name, ...args]: readonly string[]): Promise<number> {
  const isHelp = (arg: string | undefined): boolean => arg === '--help' || arg === '-h';
  if (name === undefined) throw new UsageError(overview());
  if (isHelp(name) || name === 'help') console.log(overview());
  else if (name === '--version' || name === '-v') {
    const file = new URL('../package.json', import.meta.url);
    console.log((JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version);
  } else if (!Object.hasOwn(commands, name)) {
    throw new UsageError(`Unknown command "${name}". ${suggest(name, Object.keys(commands))}`);
  } else {
    const command = await commands[name]!.load();
    if (!args.some(isHelp)) return command.run(parseInvocation(args, command));
    console.log(helpFor(name, command));
  }
  return 0;
}

function explain(error: unknown): number {
  const isExplained =
    error instanceof UsageError || (error instanceof Error && explained.test(error.name));
  console.error(isExplained ? error.message : error);
  if (error instanceof BuildError) {
    const count = error.diagnostics.filter(({ severity }) => severity === 'error').length;
    console.error(`\n${count} ${count === 1 ? 'error' : 'errors'}.`);
  }
  return error instanceof UsageError ? 2 : 1;
}

/** Runs the command line, and ends the process: 0 on success, 1 on a fault in the app, 2 on wrong usage. */
export async function main(args: readonly string[]): Promise<never> {
  // A reader that has gone, as after `| head`, is no reason to stop.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const code = await run(args).catch(explain);
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', resolve));
  }
  // A timer in the app's own code would otherwise keep the process.
  process.exit(code);
}
