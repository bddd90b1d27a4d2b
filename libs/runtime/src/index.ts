export { endsWithin, realClock, type Clock } from './clock';
export { Control } from './control';
export type { CallEvent, Observer } from './events';
export { Host, type HostOptions } from './host';
export { launchHere } from './launch-here';
export { detailOf, type Log, type LogEntry } from './log';
export type {
  ExportSource,
  ModuleRequest,
  Namespace,
  PackageRequest,
  RemotePart,
} from './modules/compiled-module';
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
  type Stub,
} from './program';
export {
  runHost,
  type Extension,
  type ExtensionHooks,
  type ExtensionSpec,
  type HostSpec,
} from './run-host';
export { currentScope, noTrail, Scope, type Trail } from './scope';
export type { Segment } from './segment';
export { drainTime, LoadError, Supervisor, type Deployment, type Member } from './supervisor';
export type { HostHandle, Topology } from './topology';
export type {
  CallFrame,
  CancelFrame,
  FailureFrame,
  Frame,
  HostAddress,
  Link,
  Receiver,
  ReplyFrame,
  Transport,
} from './transport';
