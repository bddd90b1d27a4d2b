// Nx 21 looks for `createNodesV2`, and later versions for `createNodes`.
export {
  createDependencies,
  createNodes,
  createNodes as createNodesV2,
  type PluginOptions,
} from '@seamline/nx';
