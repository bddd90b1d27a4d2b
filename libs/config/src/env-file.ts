import { readText } from './read-text';

// Node 20's parser takes an indented comment for part of a name, and a trailing tab for part of a value.
const entry = /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=[ \t]*(?:(["'`])([^]*?)\2|([^#\n]*))/gm;

/** The variables in a `.env` file. */
export function readEnvFile(file: string): Record<string, string> {
  const text = readText(file).replace(/\r\n?/g, '\n');
  return Object.fromEntries(
    [...text.matchAll(entry)].map(([, name, quote, quoted, bare]) => [
      name!,
      quote === '"' ? quoted!.replaceAll('\\n', '\n') : (quoted ?? bare!.trim()),
    ]),
  );
}
