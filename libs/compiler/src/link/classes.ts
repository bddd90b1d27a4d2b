import type { Part } from '../unit/unit';

/** Whether a part may declare a class: by its syntax, or as `const Name = makeClass()` does. */
export function mayHoldClass({ classes, declares, calls, inherits }: Part): boolean {
  return classes.length > 0 || !!inherits || (calls && declares.some(isClassName));
}

export function isClassName(name: string): boolean {
  return /^\p{Lu}.*\p{Ll}/u.test(name);
}
