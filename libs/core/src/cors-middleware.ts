import type { Middleware, NextHandler } from './middleware';
import type { Request } from './request';
import type { Response } from './response';

/**
 * Lets pages on other origins call the gateway.
 *
 * @example
 * export default new CorsMiddleware(['https://shop.example', 'https://admin.example']);
 */
export class CorsMiddleware implements Middleware {
  readonly #origins: readonly string[];
  readonly #headers: string;

  constructor(origin: string | readonly string[] = '*', headers: string | readonly string[] = '*') {
    this.#origins = [origin].flat().map((each) => each.replace(/\/$/, '').toLowerCase());
    this.#headers = [headers].flat().join(', ');
  }

  /** @internal The reply's headers for a request from `origin`, or undefined to refuse it. */
  headersFor(origin: string | undefined): Record<string, string> | undefined {
    const only = this.#origins.length === 1 ? this.#origins[0] : undefined;
    const allowed = this.#origins.includes('*') ? '*' : (origin ?? only);
    if (allowed === undefined || !this.#origins.includes(allowed)) return undefined;
    return {
      'access-control-allow-origin': allowed,
      'access-control-allow-methods': 'GET, POST',
      'access-control-allow-headers': this.#headers,
      'access-control-expose-headers': 'x-jitar-content-type',
      ...(allowed === '*' ? {} : { vary: 'origin' }),
    };
  }

  async handle(request: Request, next: NextHandler): Promise<Response> {
    const headers = this.headersFor(request.getHeader('origin')) ?? {};
    const response = await next();
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    return response;
  }
}
