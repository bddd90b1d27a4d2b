export { inlineTopology } from './inline/inline-topology';
export { runWorker } from './threads/run-worker';
export { threadsTopology } from './threads/threads-topology';
