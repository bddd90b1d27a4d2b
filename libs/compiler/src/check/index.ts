export { checkBuild, renderFinding, type Finding } from './check';
