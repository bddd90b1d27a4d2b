export { Counterexample, counterexampleOf } from './explore/counterexample';
export { variants, type FaultKind } from './explore/injection';
export { Injector } from './explore/injector';
export { runScenario, type Run } from './explore/run';
export { nameScenario, SavedRuns } from './explore/saved-runs';
export { search } from './explore/search';
export { parseSeed, type Replay } from './explore/seed';
export { createNetwork, type KnownEnds } from './faults/network';
export type { Change, Rule } from './faults/rule';
export type { Happening } from './history/happening';
export type { HistoryEvent } from './history/history';
export { MockServer, type Resolve } from './outside/mock-server';
export { RealWorld } from './real/real-world';
export {
  Allowance,
  longestValue,
  preciseNow,
  Rig,
  type Lineage,
  type Rate,
  type RigListener,
  type Tally,
} from './real/rig';
export { rigExtension, type Report, type RigOptions } from './real/rig-extension';
export { callOpenSimulation, createSimulation, endsOf, type Simulation } from './simulation';
export { testModule } from './test-classes';
export { VirtualWorld, type Subject } from './virtual/virtual-world';
