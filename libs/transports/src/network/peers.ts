import type { HostAddress, Link, Receiver } from '@seamline/runtime';
import { AsyncResource } from 'node:async_hooks';
import type { Identity } from './identity';
import { OutboundLink } from './outbound-link';
import type { Pipe } from './pipe';
import { later } from './timers';

/** A host that can be called. */
export interface PeerAddress extends HostAddress {
  dial(signal: AbortSignal): Promise<Pipe>;
  /** It is known to run, so it gets its share of the calls even while it is first dialled. */
  readonly isVouchedFor?: boolean;
}

interface Peer {
  readonly address: PeerAddress;
  /** The one that takes new calls, or will. */
  link?: OutboundLink;
  /** How many links in a row have ended. */
  failures: number;
  /** Set while it waits to be dialled again. */
  cancelRest?: () => void;
  lastComplaint?: string;
}

const longestRest = 1000;

/** Keeps a link to each host of the segments that have been called, and says which to use. */
export class Peers {
  onChange: (() => void) | undefined;
  readonly #peers = new Map<string, Peer>();
  /** Those that are retired too. */
  readonly #links = new Set<OutboundLink>();
  readonly #bySegment = new Map<string, readonly Link[]>();
  /** A connection outlives the call that first needs it, and must not run in that call's scope. */
  readonly #outside = new AsyncResource('SeamlineLink');

  constructor(
    private readonly identity: Identity,
    private readonly receiver: Receiver,
    private readonly warn?: (message: string) => void,
  ) {}

  set(addresses: readonly PeerAddress[]): void {
    for (const [id, peer] of this.#peers) {
      if (addresses.some((address) => address.id === id)) continue;
      this.#peers.delete(id);
      peer.cancelRest?.();
      peer.link?.retire();
    }
    for (const address of addresses) {
      if (!this.#peers.has(address.id)) this.#peers.set(address.id, { address, failures: 0 });
    }
    this.#forget();
  }

  /** Links to hosts that are ready; failing those, to hosts that load; failing those, new ones. */
  links(segment: string): readonly Link[] {
    const known = this.#bySegment.get(segment);
    if (known) return known;
    const peers = this.#wake(segment);
    let chosen = peers.filter(
      ({ link, address, failures }) =>
        link?.state === 'ready' || (link && address.isVouchedFor && failures === 0),
    );
    if (chosen.length === 0) chosen = peers.filter(({ link }) => link?.state === 'loading');
    // With nowhere else to go, a call does not wait for a host's rest to end.
    if (chosen.length === 0) chosen = peers;
    const links = chosen.map((peer) => peer.link ?? this.#dial(peer));
    this.#bySegment.set(segment, links);
    return links;
  }

  hasReady(segment: string): boolean {
    return this.#wake(segment).some(({ link }) => link?.state === 'ready');
  }

  #wake(segment: string): Peer[] {
    const peers = [...this.#peers.values()].filter(({ address }) =>
      address.segments.includes(segment),
    );
    for (const peer of peers) if (!peer.link && !peer.cancelRest) this.#dial(peer);
    return peers;
  }

  #dial(peer: Peer): OutboundLink {
    peer.cancelRest?.();
    peer.cancelRest = undefined;
    const link = this.#outside.runInAsyncScope(
      () =>
        new OutboundLink({
          identity: this.identity,
          receiver: this.receiver,
          callee: peer.address,
          dial: peer.address.dial,
          changed: (link) => this.#changed(peer, link),
        }),
    );
    this.#links.add(link);
    return (peer.link = link);
  }

  #changed(peer: Peer, link: OutboundLink): void {
    if (link.state === 'closed') this.#links.delete(link);
    if (peer.link !== link || this.#peers.get(peer.address.id) !== peer) return;
    if (link.state === 'closed' || link.state === 'retired') this.#rest(peer, link);
    else {
      peer.failures = 0;
      this.#complain(peer, [...(link.mismatches?.values() ?? [])].join('.\n'));
      for (const old of this.#links) {
        if (old.state === 'retired' && old.reached === link.reached) old.expectLife();
      }
    }
    this.#forget();
  }

  #rest(peer: Peer, { reason }: OutboundLink): void {
    if (reason) this.#complain(peer, reason);
    peer.link = undefined;
    const rest = Math.min(25 * 2 ** peer.failures++, longestRest) * (0.5 + Math.random() / 2);
    peer.cancelRest = later(rest, () => this.#dial(peer));
  }

  #complain(peer: Peer, complaint: string): void {
    if (complaint && complaint !== peer.lastComplaint) this.warn?.(`${complaint}.`);
    peer.lastComplaint = complaint;
  }

  #forget(): void {
    this.#bySegment.clear();
    this.onChange?.();
  }

  beat(): void {
    for (const link of [...this.#links]) link.beat();
  }

  close(): void {
    this.set([]);
    for (const link of [...this.#links]) link.close('this host has stopped');
  }
}
