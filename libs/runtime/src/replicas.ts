import type { Procedure } from './program';
import type { Link, Transport } from './transport';

/** Where one try goes. */
export interface Target {
  link: Link;
  segment: string;
}

/** Spreads each procedure's calls, in turn, over the hosts that serve it. */
export class Replicas {
  readonly #turns = new Map<string, number>();

  constructor(private readonly transport: Transport) {}

  /** @param avoid the host that the last try failed on, which is picked only if it is alone */
  pick({ key, segments }: Procedure, avoid: string | undefined): Target | undefined {
    if (segments.length === 1) {
      const links = this.transport.links(segments[0]!);
      if (links.length === 1) return { link: links[0]!, segment: segments[0]! };
    }
    const all = segments.flatMap((segment) =>
      this.transport.links(segment).map((link) => ({ link, segment })),
    );
    const others = all.filter(({ link }) => link.peer !== avoid);
    const targets = others.length > 0 ? others : all;
    const turn = this.#turns.get(key) ?? 0;
    this.#turns.set(key, turn + 1);
    return targets[turn % targets.length];
  }
}
