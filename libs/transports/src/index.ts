export { inlineTopology } from './inline/inline-topology';
export { runWorker } from './threads/run-worker';
export { threadsTopology } from './threads/threads-topology';
export { keepNatsServer, startNatsServer } from './nats/local-server';
export { ClusterTransport } from './network/cluster-transport';
export type { Identity } from './network/identity';
export { httpCluster, natsCluster, type HttpCluster } from './network/networks';
