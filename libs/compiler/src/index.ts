export * from './compiler';
export * from './emit/emit';
export * from './link/bindings';
export * from './link/link';
export * from './link/procedures';
export * from './source-module';
export * from './contracts/index';
export * from './check/index';
