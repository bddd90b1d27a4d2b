import type { Class } from './class-tag';
import type { ModuleKeys } from './module-keys';
import type { Transformers } from './packages/transformers';

/** The application's classes as one segment knows them. */
export interface Classes {
  /** The id that a tagged class is encoded with, or undefined if no other segment could find it. */
  idOf(type: Class): string | undefined;
  /** This segment's copy of a class, loaded now if it has to be. */
  find(id: string): Class | undefined;
  /** The id of the app's constructor function, which has no tag, that has this prototype. */
  functionIdOf?(prototype: object): string | undefined;
  findFunction?(id: string): Class | undefined;
  /** The symbols and side tables under which the classes keep state. */
  readonly keys?: ModuleKeys;
}

/** Teaches the codec a class from a package. It has the shape of a superjson custom transformer. */
export interface CustomCodec {
  name: string;
  isApplicable(value: unknown): boolean;
  /** May return any value that the codec can encode. */
  serialize(value: unknown): unknown;
  deserialize(data: unknown): unknown;
}

/** What encoding and decoding depend on. */
export interface CodecContext {
  readonly classes: Classes;
  readonly codecs: readonly CustomCodec[];
  /** For the values of packages, and what the app has registered with superjson. */
  readonly transformers?: Transformers;
  /** Set where values go on to outside callers, who get no `Reading`, only its description. */
  readonly facesOutside?: boolean;
  /** How deep a value may be nested. */
  readonly depth: number;
}
