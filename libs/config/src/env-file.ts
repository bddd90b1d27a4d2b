import { readText } from './read-text';

// Node 20's parser takes an indented comment for part of a name, and a trailing tab for part of a value.
const name = String.raw`^[ \t]*(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])[ \t]*`;
// Quotes count only if they close the value. One that is left open must not swallow the next entry.
const quoted = String.raw`(["'\x60])((?:\\\2|(?!\2)[^])*)\2(?=[ \t]*(?:#|$))`;
const entry = new RegExp(String.raw`${name}(?:${quoted}|([^#\n]*))`, 'gm');

/** The variables in a `.env` file, as the dotenv package reads them, and so as Nx does. */
export function readEnvFile(file: string): Record<string, string> {
  const text = readText(file).replace(/\r\n?/g, '\n');
  return Object.fromEntries(
    [...text.matchAll(entry)].map(([, key, quote, within, bare]) => {
      const [, mark = quote, value = within ?? bare!.trim()] =
        /^(["'`])(.*)\1$/.exec(bare?.trim() ?? '') ?? [];
      return [key!, mark === '"' ? value.replaceAll('\\n', '\n').replaceAll('\\r', '\r') : value];
    }),
  );
}
