export { Backoff } from './backoff';
export { endsWithin, realClock, type Clock } from './clock';
export {
  isAny,
  mapSchema,
  reachableSchemas,
  refName,
  refPrefix,
  resolveSchema,
  subschemas,
  type Contract,
  type ContractPart,
  type Contracts,
  type JsonSchema,
} from './contract';
export { Control } from './control';
export type { CallEvent, Tracer } from './events';
export { Host } from './host';
export { crashHere, launchHere } from './launch-here';
export { detailOf, type Log, type LogEntry } from './log';
export { isLoopback } from './loopback';
export type { ExportSource, ModuleRequest, Namespace, RemotePart } from './modules/compiled-module';
export type { Surroundings } from './modules/surroundings';
export { raise, type Policy } from './policy';
export {
  gatewayName,
  labelOf,
  programFormat,
  readProgram,
  resourcesName,
  type Parameter,
  type Procedure,
  type Program,
  type ProgramFile,
  type SegmentModel,
} from './program';
export { runHost, type Extension, type ExtensionSpec, type HostSpec } from './run-host';
export { currentScope, Scope } from './scope';
export { Segment } from './segment';
export { readSegmentsAhead } from './compiled-files';
export type { Deployment } from './deployment';
export { LoadError, Member } from './member';
export { captureOutput, dedicateTo, uncaptured, type Output } from './output';
export { drainTime } from './roster';
export type { SwapOptions, Swapped } from './swap';
export { Supervisor } from './supervisor';
export type { HostHandle, Topology } from './topology';
export { mismatchesWith, offersOf, type Offers } from './builds';
export {
  type CallFrame,
  type Frame,
  type HostAddress,
  type Link,
  type Receiver,
  type Transport,
} from './transport';
export { findInstalled } from './modules/installed';
