export { completeApp, readApp, type App } from './app';
export { transports, type AppFile, type ModuleName, type Scripts } from './app-file';
export {
  BuildError,
  displayPath,
  displayPlace,
  locator,
  problem,
  renderDiagnostic,
  settle,
  warning,
  type Diagnostic,
  type Place,
} from './diagnostic';
export { readEnvFile } from './env-file';
export type { HostPlan } from './hosts';
export {
  segmentNameFault,
  type Access,
  type ListedModule,
  type Listing,
  type Manifest,
} from './manifest';
export { readText } from './read-text';
export { didYouMean, suggest } from './suggest';
export { compareVersions, parseVersion } from './version';
