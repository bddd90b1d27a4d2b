export type * from './api';
export { Dashboard } from './dashboard';
export { BadFault } from './faults/parse-fault';
export { guard } from './http/guard';
