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

function runAll(entrance: Entrance): Promise<boolean[]> {
  return Promise.all(entrance.modules.healthChecks.map((check) => run(check, entrance)));
}

const leaving = new WeakSet<Entrance>();

/** From now on the gateway asks for no more requests, though it still serves those that come. */
export function markLeaving(entrance: Entrance): void {
  leaving.add(entrance);
}

/**
 * Whether a load balancer should send requests here. Hosts that are down do not count: every gateway
 * would drop out at once, and take the segments that still work with it.
 */
export async function isReady(entrance: Entrance): Promise<boolean> {
  return !leaving.has(entrance) && (await runAll(entrance)).every(Boolean);
}

const verdicts: Record<string, (entrance: Entrance) => Promise<boolean>> = {
  '/health/status': async (entrance) => (await runAll(entrance)).every(Boolean),
  '/health/ready': isReady,
  '/health/live': async () => true,
};

/** `/health` gives each check by name, and the paths under it each give one verdict. */
export const health: Route = {
  matches: (path) => path === '/health' || Object.hasOwn(verdicts, path),
  methods: ['GET', 'HEAD'],
  async serve(exchange) {
    const { entrance, path } = exchange;
    if (path === '/health') {
      const results = await runAll(entrance);
      const named = entrance.modules.healthChecks.map(({ name }, index) => [name, results[index]]);
      return send(exchange, 200, bodyOf(Object.fromEntries(named)));
    }
    const isWell = await verdicts[path]!(entrance);
    send(exchange, isWell ? 200 : 503, bodyOf(isWell));
  },
};
