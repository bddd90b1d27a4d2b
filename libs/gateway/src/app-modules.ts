import { CorsMiddleware, type HealthCheck, type Middleware } from '@seamline/core';
import type { Segment } from '@seamline/runtime';

/** The app's own code in the gateway. */
export interface AppModules {
  middleware: Middleware[];
  cors: CorsMiddleware[];
  healthChecks: HealthCheck[];
}

export async function loadAppModules(segment: Segment): Promise<AppModules> {
  const { graph } = segment;
  async function load<T>(modules: string[], method: string, what: string): Promise<T[]> {
    const loaded: T[] = [];
    for (const module of modules) {
      const { default: exported } = await segment.onItsOwn(() => graph.import(module));
      if (typeof (exported as Record<string, unknown> | undefined)?.[method] !== 'function') {
        const hint = typeof exported === 'function' ? ' Export an instance, not the class.' : '';
        throw new TypeError(
          `The default export of the ${what} ${module} has no ${method}().${hint}`,
        );
      }
      loaded.push(exported as T);
    }
    return loaded;
  }

  const middleware = await load<Middleware>(graph.model.middleware, 'handle', 'middleware');
  return {
    middleware,
    cors: middleware.filter((each) => each instanceof CorsMiddleware),
    healthChecks: await load(graph.model.healthChecks, 'isHealthy', 'health check'),
  };
}
