export { appReader, buildApp, isJitarApp, openApp, type AppChoice } from './build-app';
export type { Compiled, Feature, FeatureFactory, FeatureSetting, ReloadReport } from './feature';
export { assetsRoute, standardFeatures, writeBrowserFiles } from './features';
export { procedureNamed } from './inside-call';
export { consoleLog } from './log';
export {
  applyEnv,
  policyOf,
  reachOf,
  realEnvironment,
  runApp,
  textOfSetting,
  Traffic,
  type RunningApp,
  type RunOptions,
} from './run-app';
export { joinCluster, type TransportName } from './topologies';
export {
  breakingChanges,
  contractsFeature,
  contractsOf,
  contractWarnings,
  declarationsOf,
  offersOfBuild,
  writeContracts,
} from './features/contracts';
export { protocolsFeature, protoFor, writeGrpcApi } from './features/protocols';
export { loadMsw, mocksFeature, rigFeature } from './features/mocks';
export { SetupError } from './setup-error';
export {
  buildFileName,
  buildFormat,
  readBuild,
  readBuildFile,
  readServiceFile,
  serviceFileName,
  type BuildFile,
  type BuiltService,
} from './production/built-service';
export { runService, type Role } from './production/run-service';
export { telemetryExtension } from './telemetry/extension';
export { serviceLog } from './telemetry/logs';
