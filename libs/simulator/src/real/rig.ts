import { gatewayName, type Member } from '@seamline/runtime';
import { applyChange, type Change, type Rule } from '../faults/rule';
import type { OutsideRequest } from '../outside/messages';
import { insideHandler, type MockServer } from '../outside/mock-server';
import type { Report } from './rig-extension';

/** Faults, mocks and a record of calls for real hosts, on any transport. This is the supervisor's half. */
export class Rig {
  /** The faults that hold now. A host that starts later gets them too. */
  rules: readonly Rule[] = [];
  /** Resolves when the newest gateway's `mocks` module has loaded, and rejects if it cannot. */
  mocksLoaded: Promise<void> = Promise.resolve();
  readonly #members = new Set<Member>();
  #listener: ((reports: Report[]) => void) | undefined;
  #origins: readonly string[];

  /** @param hasMocks until they have loaded, any request may be for them */
  constructor(
    readonly mocks: MockServer,
    hasMocks: boolean,
  ) {
    this.#origins = hasMocks ? ['*'] : [];
  }

  /** To be called for each host that starts with `rigExtension`. */
  attach(member: Member): void {
    const { control, host } = member;
    this.#members.add(member);
    void member.ended.then(() => this.#members.delete(member));
    control.on('rig:reports', (reports: Report[]) => this.#listener?.(reports));
    control.on('rig:request', async (request: OutsideRequest) => {
      await this.mocksLoaded.catch(() => {});
      return this.mocks.answer(request);
    });
    control.tell('rig:origins', this.#origins);
    control.tell('rig:record', this.#listener !== undefined);
    for (const rule of this.rules) control.tell('rig:change', { type: 'add', rule });

    if (!host) return;
    this.mocksLoaded = host.then(async ({ segments }) => {
      await insideHandler.run(true, () => this.mocks.load(segments.get(gatewayName)!));
      void this.announceOrigins();
    });
    // Whoever starts or reloads the app reports it.
    this.mocksLoaded.catch(() => {});
  }

  /** Resolves when every host has made the change. */
  change(change: Change): Promise<void> {
    this.rules = applyChange(this.rules, change);
    return this.#askAll('rig:change', change);
  }

  announceOrigins(): Promise<void> {
    return this.#askAll('rig:origins', (this.#origins = this.mocks.origins));
  }

  /** While there is no listener, hosts record nothing. */
  record(listener: ((reports: Report[]) => void) | undefined): Promise<void> {
    this.#listener = listener;
    return this.#askAll('rig:record', listener !== undefined);
  }

  /** Resolves when all that has happened so far has been reported. */
  flush(): Promise<void> {
    return this.#askAll('rig:flush');
  }

  async #askAll(topic: string, data?: unknown): Promise<void> {
    await Promise.all(
      [...this.#members].map(({ control }) => control.ask(topic, data).catch(() => {})),
    );
  }
}
