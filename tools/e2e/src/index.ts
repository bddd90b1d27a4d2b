export { conformance } from './conformance/suite';
export { buildErrors, makeFolder, repository, startApp, writeFiles, type Files } from './fixtures';
export { cli, run, serve, spawnWatched } from './processes';
export * from './workspace';
