import { parentPort } from 'node:worker_threads';
import type { Reply } from './checker-thread';
import type { Project } from './project';

export type { Checked } from './check-project';
export { ContractMaker } from './maker';
export { projectOf, type Project } from './project';

/** The other end of a `CheckerThread`. */
export async function serveChecker(): Promise<void> {
  // Only this thread ever loads TypeScript.
  const { checkProject } = await import('./check-project');
  const answer = (project: Project): Reply => {
    try {
      return { checked: checkProject(project) };
    } catch (error) {
      return { error: (error as Error).stack ?? String(error) };
    }
  };
  parentPort!.on('message', (project: Project) => parentPort!.postMessage(answer(project)));
}
