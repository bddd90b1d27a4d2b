import type { Frame, Link, Receiver, Transport } from '@seamline/runtime';
import type { Scheduler } from '../time/scheduler';

class VirtualLink implements Link {
  other!: VirtualLink;

  constructor(
    readonly peer: string,
    readonly owner: VirtualTransport,
  ) {}

  send(frame: Frame): void {
    const { owner, other } = this;
    if (owner.isOpen)
      owner.scheduler.after(
        0,
        () => other.owner.isOpen && other.owner.receiver!.frame(other, frame),
      );
  }
}

/** Joins simulated hosts. Each frame is a task of its own, and takes no time. */
export class VirtualTransport implements Transport {
  receiver: Receiver | undefined;
  isOpen = false;
  readonly #dialled = new Map<VirtualTransport, VirtualLink>();
  readonly #links: VirtualLink[] = [];

  /** @param live the transports of all the hosts that are up */
  constructor(
    readonly id: string,
    readonly segments: readonly string[],
    readonly scheduler: Scheduler,
    private readonly live: Set<VirtualTransport>,
  ) {}

  open(receiver: Receiver): void {
    this.receiver = receiver;
    this.isOpen = true;
    this.live.add(this);
  }

  links(segment: string): readonly Link[] {
    return [...this.live]
      .filter(({ segments }) => segments.includes(segment))
      .map((callee) => this.#dialled.get(callee) ?? this.#dial(callee));
  }

  #dial(callee: VirtualTransport): VirtualLink {
    const near = new VirtualLink(callee.id, this);
    const far = new VirtualLink(this.id, callee);
    [near.other, far.other] = [far, near];
    this.#dialled.set(callee, near);
    this.#links.push(near);
    callee.#links.push(far);
    return near;
  }

  async close(): Promise<void> {
    this.isOpen = false;
    this.live.delete(this);
    for (const { other } of this.#links.splice(0)) {
      const peer = other.owner;
      peer.#dialled.delete(this);
      this.scheduler.after(
        0,
        () => peer.isOpen && peer.receiver!.closed(other, `the host ${this.id} has ended`),
      );
    }
  }
}
