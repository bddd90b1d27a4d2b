import { parentPort } from 'node:worker_threads';
import type { Reply } from './checker-thread';
import type { Project } from './project';

export type { Checked } from './check-project';
export { ContractMaker } from './maker';
export { projectOf, type Project } from './project';

/** The parts that need the TypeScript compiler, which takes most of a second to load. */
export function loadTypeScript(): Promise<typeof import('./with-typescript')> {
  return import('./with-typescript');
}

/** The other end of a `CheckerThread`. */
export async function serveChecker(): Promise<void> {
  const { checkProject } = await loadTypeScript();
  const answer = (project: Project): Reply => {
    try {
      return { checked: checkProject(project) };
    } catch (error) {
      return { error: (error as Error).stack ?? String(error) };
    }
  };
  parentPort!.on('message', (project: Project) => parentPort!.postMessage(answer(project)));
}
