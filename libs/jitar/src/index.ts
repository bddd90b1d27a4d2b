export { assetsOf, copyAssets } from './project/assets';
export { segmentNamed } from './project/manifests';
export {
  isJitarProject,
  namedFile,
  outputOf,
  readProject,
  type JitarOptions,
  type Project,
} from './project/project';
export { readService, type Scripts, type Service } from './project/service-file';
export { servicesOf } from './project/services';
export { appToBuild, conductOf, noScripts, translate } from './project/to-app';
export { toSeamlineJson } from './project/to-seamline-json';
export { standBehind, withOriginJudged } from './services/behind';
export { Membership, RegistrationError } from './services/membership';
export { partsOf, type ServiceParts } from './services/parts';
export { withUpstream } from './services/upstream-transport';
