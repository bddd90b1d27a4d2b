export { argumentNames } from './arguments';
export { Entrance, type Outcome, type OutsideCall } from './entrance';
export type { Exchange, Route } from './http/exchange';
export { createHandler, type Handler } from './http/handler';
export { listen, ListenError, type Listener } from './http/listen';
export { isLoopback } from './http/origins';
export { routes } from './routes';
export type { GatewaySettings } from './settings';
