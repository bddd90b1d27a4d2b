import type { Access, App, Place } from '@seamline/config';
import { labelOf } from '@seamline/runtime';
import type { Linked } from './link';

export interface SegmentNode {
  name: string;
  /** Its group's name, or else its own. */
  host: string;
  replicas: number;
  procedures: { name: string; access: Access }[];
}

/** All that one segment, or the gateway's middleware, imports from another. */
export interface SegmentEdge {
  from: string;
  to: string;
  procedures: string[];
  /** The imports. */
  places: Place[];
}

export interface SegmentGraph {
  segments: SegmentNode[];
  calls: SegmentEdge[];
}

/** Which segments call which, going by their imports. */
export function segmentGraph({ app, linked }: { app: App; linked: Linked }): SegmentGraph {
  const segments = app.manifests.map(({ name }): SegmentNode => {
    const host = app.hosts.find((each) => each.segments.includes(name));
    const procedures = linked.procedures
      .filter(({ procedure }) => procedure.segments.includes(name))
      .map(({ procedure }) => ({ name: labelOf(procedure), access: procedure.access }));
    return { name, host: host?.name ?? name, replicas: host?.replicas ?? 1, procedures };
  });

  const served = new Map(linked.procedures.map(({ procedure }) => [procedure.key, procedure]));
  const calls = linked.graphs.flatMap(({ name: from, calls }) =>
    segments.flatMap(({ name: to }): SegmentEdge[] => {
      const own = calls.filter((call) => served.get(call.to.procedure.key)?.segments.includes(to));
      const procedures = [...new Set(own.map((call) => labelOf(call.to.procedure)))].sort();
      if (from === to || own.length === 0) return [];
      return [{ from, to, procedures, places: own.map(({ place }) => place) }];
    }),
  );
  return { segments, calls };
}
