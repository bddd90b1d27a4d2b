export * from './channel';
export * from './channels/in-browsers';
export * from './channels/in-node';
export * from './connector';
export * from './types';
export * from './values/read-error';
export * from './values/read-serialized';
export * from './values/write-serialized';
