export { checkProject } from './check-project';
export { createProgram } from './program';
