import { readFileSync } from 'node:fs';
import { BuildError, locator, problem } from './diagnostic';

/** A text file as any editor or shell saves it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function readText(file: string): string {
  const bytes = read(file);
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const place = { file, ...locator(text)(Math.max(0, text.indexOf('\uFFFD'))) };
    throw new BuildError([
      problem(place, `This is not valid ${encoding.toUpperCase()}.`, 'Save the file as UTF-8.'),
    ]);
  }
}

function read(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new BuildError([
      problem({ file }, `This file cannot be read (${code}).`, 'Check its path and permissions.'),
    ]);
  }
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
