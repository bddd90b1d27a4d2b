export { Compiler, type Build, type CompilerSettings } from './compiler';
export type { Linked } from './link/link';
