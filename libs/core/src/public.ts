export { context, detached } from './context';
export { CorsMiddleware } from './cors-middleware';
export {
  BadRequest,
  Conflict,
  Forbidden,
  NotFound,
  NotImplemented,
  PaymentRequired,
  ServerError,
  Teapot,
  Unauthorized,
} from './errors';
export { Request } from './request';
export { Response } from './response';
export { Disconnected, Timeout, TransportError, Unreachable } from './transport-errors';
