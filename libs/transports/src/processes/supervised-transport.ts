import type { HostAddress } from '@seamline/runtime';
import type { Identity } from '../network/identity';
import { NetworkTransport } from '../network/network-transport';
import type { Peers } from '../network/peers';
import type { Network } from '../network/pipe';

/** Where the hosts of one supervisor leave their addresses for each other. */
export interface AddressBook {
  enter(address: string): void;
  /** Waits for a host that is still starting. Rejects for one that has ended. */
  find(id: string): Promise<string>;
}

/** A transport over a network, between hosts that a supervisor announces. */
export class SupervisedTransport extends NetworkTransport {
  #hosts: readonly HostAddress[] = [];

  constructor(
    identity: Identity,
    network: Network,
    private readonly book: AddressBook,
  ) {
    super(identity, network, 'ready');
  }

  protected discover(_: Peers, address: string): void {
    this.book.enter(address);
    this.update(this.#hosts);
  }

  update(hosts: readonly HostAddress[]): void {
    this.#hosts = hosts;
    if (this.isClosed) return;
    this.peers?.set(
      hosts.map(({ id, segments }) => ({
        id,
        segments,
        isVouchedFor: true,
        dial: async (signal) => this.network.dial(await this.book.find(id), signal),
      })),
    );
  }
}
