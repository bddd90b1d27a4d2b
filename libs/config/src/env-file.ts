import { parseEnv } from 'node:util';
import { readText } from './read-text';

/** The variables in a `.env` file. */
export function readEnvFile(file: string): Record<string, string> {
  // Node 20's parser takes an indented or trailing comment, or a line with no "=", for part of a name.
  const entry = /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=[ \t]*("[^"]*"|'[^']*'|`[^`]*`|.*)/gm;
  const text = readText(file).replace(/\r\n?/g, '\n');
  const lines = [...text.matchAll(entry)].map(([, name, value]) => `${name}=${value}\n`);
  return Object.assign({}, ...lines.map((line) => parseEnv(line))) as Record<string, string>;
}
