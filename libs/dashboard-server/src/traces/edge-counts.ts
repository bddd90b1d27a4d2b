import type { EdgeCount } from '@seamline/simulator/controller';
import type { EdgeView } from '../api';

const maxTimes = 100;
const busyTime = 2000;

interface Count extends EdgeCount {
  lastAt: number;
  isFailing: boolean;
}

type Edge = Pick<EdgeView, 'from' | 'to' | 'procedures'>;

/** The tries along each edge, summed over all hosts. */
export class EdgeCounts {
  readonly #counts = new Map<string, Count>();

  add({ from, to, calls, errors, times }: EdgeCount): void {
    const before = this.#counts.get(`${from} ${to}`);
    this.#counts.set(`${from} ${to}`, {
      from,
      to,
      calls: calls + (before?.calls ?? 0),
      errors: errors + (before?.errors ?? 0),
      times: [...(before?.times ?? []), ...times].slice(-maxTimes),
      lastAt: Date.now(),
      isFailing: errors > 0,
    });
  }

  /** The edges in `known`, plus those seen only at run time, with their counts. */
  over(known: readonly Edge[]): EdgeView[] {
    const edges = new Map(known.map((edge) => [`${edge.from} ${edge.to}`, edge]));
    for (const [key, { from, to }] of this.#counts) {
      if (!edges.has(key)) edges.set(key, { from, to, procedures: [] });
    }
    return [...edges].map(([key, { from, to, procedures }]) => {
      const count = this.#counts.get(key);
      const { calls = 0, errors = 0, lastAt = 0, isFailing = false } = count ?? {};
      const times = count?.times.toSorted((a, b) => a - b) ?? [];
      return {
        ...{ from, to, procedures, calls, errors, isFailing },
        median: times[times.length >> 1],
        slowest: times.at(-1),
        isBusy: Date.now() - lastAt < busyTime,
      };
    });
  }

  clear(): void {
    this.#counts.clear();
  }
}
