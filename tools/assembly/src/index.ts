export { buildApp } from './build-app';
export { procedureNamed } from './inside-call';
export { consoleLog } from './log';
export { policyOf, runApp, type RunningApp, type RunOptions } from './run-app';
export type { TransportName } from './topologies';
