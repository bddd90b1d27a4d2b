import type { Request } from './request';
import type { Response } from './response';

/** Runs the rest of the middleware and then the procedure. */
export type NextHandler = () => Promise<Response>;

/**
 * Runs once for each outside call, in the order of `middleware` in `seamline.json`.
 *
 * @example
 * export default {
 *   async handle(request, next) {
 *     request.setArgument('*user', await authenticate(request.getHeader('authorization')));
 *     return next();
 *   },
 * } satisfies Middleware;
 */
export interface Middleware {
  handle(request: Request, next: NextHandler): Promise<Response>;
}

/** One line of `GET /health`. A check that throws, or takes longer than `timeout` ms, is false. */
export interface HealthCheck {
  readonly name: string;
  readonly timeout?: number | undefined;
  isHealthy(): Promise<boolean> | boolean;
}
