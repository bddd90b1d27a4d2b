import type { Build, Checked } from '@seamline/compiler';
import type { Diagnostic } from '@seamline/config';

const made = new WeakMap<Build, Promise<Checked>>();

/** The contracts of a build that is not running, from the cache where it has them. */
export function contractsOf(build: Build): Promise<Pick<Checked, 'contracts' | 'warnings'>> {
  async function make(): Promise<Checked> {
    const { ContractMaker, projectOf } = await import('@seamline/compiler');
    return new ContractMaker(build.app.cache).make(projectOf(build));
  }
  if (!made.has(build)) made.set(build, make());
  return made.get(build)!;
}

/** Parameter types that cannot be found or sent, and doc tags that cannot be read. */
export async function contractWarnings(build: Build): Promise<Diagnostic[]> {
  return (await contractsOf(build)).warnings;
}
