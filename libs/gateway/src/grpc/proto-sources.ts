import { BuildError, locator, problem, readText, type Place } from '@seamline/config';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A `.proto` file, and after it those that it imports. */
export type ProtoSources = { file: string; text: string }[];

/** Blanks the comments, and keeps every offset. */
export function withoutComments(text: string): string {
  const tokens = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\/\/.*|\/\*[^]*?\*\//g;
  return text.replace(tokens, (token) => (token[0] === '/' ? token.replace(/./g, ' ') : token));
}

/** @param namedAt where the file is named, for when it is missing */
export function readProtoSources(file: string, namedAt: Place): ProtoSources {
  if (!existsSync(file)) {
    const fix = 'Correct the path, or leave "proto" out to have one made from the types.';
    throw new BuildError([problem(namedAt, `The file ${file} does not exist.`, fix)]);
  }
  const sources = [{ file, text: readText(file) }];
  for (const source of sources) {
    const imports = /\bimport\s+(?:(?:public|weak)\s+)?["']([^"']+)["']/g;
    for (const { 1: name, index } of withoutComments(source.text).matchAll(imports)) {
      // Those come with the library.
      if (name!.startsWith('google/protobuf/')) continue;
      const found = findImport(name!, dirname(source.file));
      if (!found) {
        const place = { file: source.file, ...locator(source.text)(index) };
        const fix = 'Imports are looked for from the folder of the file, and each folder above it.';
        throw new BuildError([problem(place, `The import "${name}" was not found.`, fix)]);
      }
      if (!sources.some((each) => each.file === found)) {
        sources.push({ file: found, text: readText(found) });
      }
    }
  }
  return sources;
}

function findImport(name: string, folder: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : findImport(name, dirname(folder));
}
