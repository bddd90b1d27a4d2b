import type { ClassAncestry } from './ancestry';
import { CannotCross } from './cannot-cross';
import type { Class } from './class-tag';

interface Refusal {
  what: string;
  fix: string;
}

export const useCodecs =
  'Send plain data instead, or cover the class in the module named by "codecs" in seamline.json.';
export const wholeResultOnly =
  'Send a list, or a page of one at a time. A stream can cross only as the whole result of a procedure.';

export const borrowedFunction = (): CannotCross =>
  new CannotCross(
    'a function that was made for another instance, which no longer holds it',
    'Leave the field out when you copy an instance, or declare it as a method.',
  );

const refusal = (what: string, fix: string): Refusal => ({ what, fix });

/** Words the refusal of an instance that no class of the app, codec or transformer covers. */
export function whyRefused(value: object, type: Class, ancestry: ClassAncestry): Refusal {
  const { tags, foreign, slotted } = ancestry;
  if (!foreign || (slotted && tags.length > 0)) {
    return refusal(
      `an instance of ${type.name || 'a class'}, which is declared inside a function`,
      'Declare the class at the top level of a module, or export it from one.',
    );
  }
  if (value instanceof Promise) return refusal('a promise', 'Await it first.');
  if (Symbol.asyncIterator in value && tags.length === 0) {
    const what = 'next' in value ? 'an iterator' : `an instance of ${foreign}, which is a stream`;
    return refusal(what, wholeResultOnly);
  }
  if (!Object.hasOwn(Object.getPrototypeOf(value) as object, 'constructor')) {
    if ('next' in value && Symbol.iterator in value) {
      return refusal('an iterator', 'Send a list, or a page of one at a time.');
    }
    return refusal(
      'an object that inherits from another object, as Object.create(defaults) makes it',
      'Copy the properties into one object, as in { ...defaults, ...own }, or cover it in "codecs".',
    );
  }
  return refusal(
    tags.length > 0
      ? `an instance of ${type.name}, whose base class ${foreign} is not part of the app`
      : `an instance of ${foreign}, which is not a class of the app`,
    useCodecs,
  );
}
