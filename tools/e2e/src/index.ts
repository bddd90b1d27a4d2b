export { makeFolder, type Files } from './fixtures';
export * from './workspace';
