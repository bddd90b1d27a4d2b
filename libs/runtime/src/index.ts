export { isValuePackage } from '@seamline/codec';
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
  type Refinement,
  type StreamKind,
} from './program/contract';
export { Control } from './supervising/control';
export type { CallEvent, Tracer } from './calling/events';
export { Host } from './hosting/host';
export { crashInThisThread, launchInThisThread } from './hosting/this-thread';
export { detailOf, type Log, type LogEntry } from './log';
export { entryText, escapeControls, outputLines } from './log-text';
export { isLoopback } from './loopback';
export type {
  ExportSource,
  ModuleRequest,
  PackageRequest,
  Namespace,
  RemotePart,
} from './modules/compiled-module';
export type { HostGlobals, PackageLoader } from './modules/host-globals';
export { originalMark, restoreFunctionText } from './modules/function-text';
export { importConditions, resolveImport, importMetaOf } from './modules/node-resolution';
export { raiseLimitHint, type Policy } from './calling/policy';
export {
  gatewayName,
  labelOf,
  programFormat,
  readProgram,
  resourcesName,
  type Parameter,
  type Procedure,
  type Program,
  type LoadStep,
  type ProgramFile,
  type StubForm,
  type SegmentModel,
} from './program/program';
export { runHost, type Extension, type ExtensionSpec, type HostSpec } from './hosting/run-host';
export { currentScope, Scope } from './hosting/scope';
export { Segment } from './hosting/segment';
export { prepareHost } from './hosting/prepare-host';
export type { Deployment } from './supervising/deployment';
export { failedToLoad, LoadError, SupervisedHost } from './supervising/supervised-host';
export { captureOutput, dedicateTo, uncaptured, type Output } from './hosting/output';
export { drainTime } from './supervising/host-registry';
export type { SwapOptions, Swapped } from './supervising/swap';
export { Restarter } from './supervising/restarter';
export { warmUpDelay, Supervisor } from './supervising/supervisor';
export type { HostHandle, Topology } from './supervising/topology';
export { mismatchesWith, signaturesOf, type ProcedureSignatures } from './program/signatures';
export {
  unknownFrame,
  type CalleeFrame,
  type CallFrame,
  type Frame,
  type HostAddress,
  type Link,
  type Receiver,
  type Transport,
} from './transport';
export { wrapSteps } from './streaming/rebuild';
export { isStream, iteratorOf } from './streaming/source';
export { iterablePromise, stubResult } from './streaming/stub';
export { findInstalled } from './modules/installed';
export { parseTraceparent } from './trace-context';
export { ByteBudget, callBytes, heapBytes } from './memory/byte-budget';
export { jsonWeight, textWeight } from './memory/json-weight';
export { headersText, isOurs, single, visibleHeaders, type Headers } from './headers';
export { expectedAddress, type BindTarget } from './listening/port-handle';
export { PortTable } from './listening/port-table';
export type { SegmentServer } from './listening/segment-server';
export type { Binder, RequestObserver } from './listening/servers';
export { closedMemberMessage } from './modules/service-stub';
