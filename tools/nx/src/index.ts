export { appGenerator, initGenerator, segmentGenerator } from './generators';
export { createDependencies, createNodes, type PluginOptions } from './plugin/plugin';
export { setUpApp } from './scaffold/add-app';
export { addSegment } from './scaffold/add-segment';
export { DiskFiles } from './scaffold/disk-files';
export { ScaffoldError } from './scaffold/files';
