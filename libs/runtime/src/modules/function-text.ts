import { compileFunction } from 'node:vm';

/**
 * The comment that follows a piece of generated code, and says what the source had in its place.
 */
export function originalMark(generated: string, original: string): string {
  return `/*<${generated.length} ${encodeURIComponent(original).replaceAll('*', '%2A')}>*/`;
}

const mark = /\/\*<(\d+) ([^\s*]*)>\*\//g;

/** A compiled function's text without what ties it to the loader, so that it runs anywhere. */
function portableText(text: string): string {
  if (!text.includes('__seam.') && !text.includes('>*/')) return text;
  let result = '';
  let done = 0;
  for (const { 0: found, 1: length, 2: original, index } of text.matchAll(mark)) {
    result += text.slice(done, index - Number(length)) + decodeURIComponent(original!);
    done = index + found.length;
  }
  return (result + text.slice(done))
    .replaceAll('__seam.revival.active', 'false')
    .replaceAll('__seam.revival.blank()', 'void 0')
    .replaceAll('__seam.claim(', '(')
    .replaceAll('__seam.tag(', 'void (');
}

let isInstalled = false;

/**
 * Makes `toString()` give a compiled function's portable text, which code sends to workers and
 * pages. A function cannot be given a text of its own, and a guard at each use of an import or a
 * global would slow the code down and spoil V8's error messages.
 */
export function restoreFunctionText(): void {
  if (isInstalled) return;
  isInstalled = true;
  // Under some test runners, compiled modules belong to another realm than this file.
  const prototype = Object.getPrototypeOf(compileFunction('')) as { toString(): string };
  const native = prototype.toString;
  const value: () => string = new Proxy(native, {
    apply: (_, self: unknown) => portableText(native.call(self === value ? native : self)),
  });
  Reflect.defineProperty(prototype, 'toString', { value });
}
