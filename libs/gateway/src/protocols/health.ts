import type { HealthCheck } from '@seamline/core';
import { detailOf, gatewayName } from '@seamline/runtime';
import type { Entrance } from '../entrance';
import type { Route } from '../http/exchange';
import { bodyOf, send } from '../http/reply';

const defaultTimeout = 5000;

function run(check: HealthCheck, { host, segment }: Entrance): Promise<boolean> {
  return new Promise((resolve) => {
    const stop = host.clock.after(check.timeout ?? defaultTimeout, () => resolve(false));
    void segment
      .onItsOwn(async () => (await check.isHealthy()) === true)
      .catch((error: unknown) => {
        const message = `The health check ${check.name} failed: ${detailOf(error)}`;
        host.log({ level: 'warn', source: gatewayName, message });
        return false;
      })
      .then(resolve)
      .then(stop);
  });
}

/** `/health` gives each check by name, and `/health/status` whether all of them pass. */
export const health: Route = {
  matches: (path) => path === '/health' || path === '/health/status',
  methods: ['GET', 'HEAD'],
  async serve(exchange) {
    const { entrance, path } = exchange;
    const checks = entrance.modules.healthChecks;
    const results = await Promise.all(checks.map((check) => run(check, entrance)));
    if (path === '/health') {
      const named = checks.map(({ name }, index) => [name, results[index]]);
      return send(exchange, 200, bodyOf(Object.fromEntries(named)));
    }
    const isHealthy = results.every(Boolean);
    send(exchange, isHealthy ? 200 : 503, bodyOf(isHealthy));
  },
};
