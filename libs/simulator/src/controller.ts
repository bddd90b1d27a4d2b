// The main thread's half of faults on real hosts. It is apart from `index.ts`, so that `serve` does
// not load virtual time and the search.
export { createNetwork, knownEndsOf, type KnownEnds } from './faults/network';
export { databaseEnd, isDatabaseEnd, type RuleChange, type FaultRule } from './faults/rule';
export type { HostEvent } from './history/host-event';
export { MockServer, type Resolve } from './outside/mock-server';
export {
  TokenBucket,
  longestValue,
  outsideName,
  preciseNow,
  FaultController,
  type TracePosition,
  type Rate,
  type RecordListener,
  type EdgeCount,
} from './real/fault-controller';
export type { Report, FaultExtensionOptions } from './real/fault-extension';
