import type { SegmentEdge, SegmentGraph } from '../link/segment-graph';
import { candidate, type Candidate } from './finding';

/** The shortest ring of calls through each segment that is in one. */
export function cycles({ segments, calls }: SegmentGraph): Candidate[] {
  const rings = new Map<string, SegmentEdge[]>();
  for (const { name } of segments) {
    const ring = shortestRing(name, calls);
    const key = JSON.stringify(ring?.map(({ from }) => from).sort());
    if (ring && !rings.has(key)) rings.set(key, ring);
  }
  return [...rings.values()].map((ring) => {
    const [first, ...others] = ring.flatMap(({ places }) => places);
    const path = [ring[0]!.from, ...ring.map(({ to }) => to)].join(' → ');
    return candidate(
      'cycle',
      [first!, ...others],
      `These segments call each other: ${path}. None can be deployed or fail without the rest.`,
      'Move what they share into a segment of its own, or merge them.',
    );
  });
}

function shortestRing(start: string, calls: readonly SegmentEdge[]): SegmentEdge[] | undefined {
  const paths = new Map<string, SegmentEdge[]>([[start, []]]);
  for (const [at, path] of paths) {
    for (const edge of calls.filter(({ from }) => from === at)) {
      if (edge.to === start) return [...path, edge];
      if (!paths.has(edge.to)) paths.set(edge.to, [...path, edge]);
    }
  }
  return undefined;
}
