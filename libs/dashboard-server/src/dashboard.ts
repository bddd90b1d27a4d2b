import { messageOf } from '@seamline/core';
import { isLoopback, type Log } from '@seamline/runtime';
import {
  faultFeature,
  mocksFeature,
  type Feature,
  type FeatureFactory,
  type FeatureSetting,
} from '@seamline/server';
import { databaseEnd, preciseNow } from '@seamline/simulator/controller';
import type { AddressInfo } from 'node:net';
import type { Fault } from './api';
import { ActiveFaults, type FaultInterval } from './faults/active-faults';
import { BadFault, parseFault, type GivenFault } from './faults/parse-fault';
import { endpointsOf, type AppRun } from './http/endpoints';
import { basePath, dashboardRoute } from './http/route';
import { ProblemList } from './problems';
import { RecordingPolicy } from './traces/recording-policy';

/**
 * The dashboard of one `serve` process. Its traces and faults survive a restart of the whole app.
 */
export class Dashboard {
  readonly #recording = new RecordingPolicy();
  readonly #problems = new ProblemList();
  readonly #intervals: FaultInterval[] = [];
  /** The faults from `--fault`, kept until the app first starts. */
  #given: [text: string, fault: GivenFault][];
  #carriedOver: Fault[] = [];
  #run: AppRun | undefined;
  #builds = Date.now();

  /**
   * @param faults the values of `--fault`. A bad one throws `BadFault`, here or when the app
   * starts.
   */
  constructor(faults: readonly string[]) {
    this.#given = faults.map((text) => {
      try {
        return [text, parseFault(text)];
      } catch (error) {
        throw flagError(text, error);
      }
    });
  }

  /**
   * `standard` with the dashboard added. It replaces `mocksFeature`, because its fault controller
   * serves the mocks too.
   */
  among(standard: readonly FeatureFactory[]): FeatureFactory[] {
    const endpoints = endpointsOf(() => ({
      run: this.#run!,
      builds: this.#builds,
      recording: this.#recording,
      problems: this.#problems,
      intervals: this.#intervals,
    }));
    return [
      // The route comes first, ahead of any catch-all. The feature comes last, so that its pipeline
      // hook is the outermost.
      () => ({ routes: [dashboardRoute(endpoints)] }),
      ...standard.filter((each) => each !== mocksFeature),
      (setting) => this.#feature(setting),
    ];
  }

  async #feature(setting: FeatureSetting): Promise<Feature> {
    const { databases = [] } = setting;
    const { controller, ...feature } = await faultFeature(setting, { isStrict: false, databases });
    const recording = this.#recording;
    const addresses: Record<string, string> = {};
    let run: AppRun | undefined;
    recording.use(controller);
    return {
      ...feature,
      addresses,
      onLaunch(supervised) {
        controller.attach(supervised);
        void supervised.ended.then(() =>
          recording.traces.abandon(supervised.spec.segments, preciseNow()),
        );
      },
      onPipeline(pipeline) {
        recording.watchPipeline(pipeline);
        return controller.mocksLoaded;
      },
      open: async ({ supervisor, server }) => {
        const faults = new ActiveFaults(
          controller,
          supervisor,
          databases.map(({ name }) => databaseEnd(name)),
          this.#intervals,
        );
        this.#run = run = { build: setting, controller, supervisor, faults };
        await this.#setFaults(faults, setting.log);
        const url = urlOf(server?.address() as AddressInfo);
        if (url) addresses['Dashboard'] = url;
        const active = faults.active.map((fault) => Object.entries(fault).map(wordOf).join(' '));
        if (active.length > 0) addresses['Faults'] = active.join(', ');
      },
      onBuild: (build) => void (run!.build = build),
      onReload: (report) => {
        this.#builds++;
        this.#problems.take(report);
      },
      onLog: (entry) => recording.log(entry),
      drain: async () => {
        this.#problems.stop();
        if (!run) return;
        this.#carriedOver = run.faults.active;
        run.faults.cutShort();
      },
    };
  }

  async #setFaults(faults: ActiveFaults, log: Log): Promise<void> {
    for (const [text, fault] of this.#given.splice(0)) {
      await faults.add(fault).catch((error: unknown) => Promise.reject(flagError(text, error)));
    }
    for (const fault of this.#carriedOver.splice(0)) {
      await faults.add(fault).catch((error: unknown) => {
        const message = `A fault has ended with the restart. ${messageOf(error)}`;
        log({ level: 'warn', source: 'seamline', message });
      });
    }
  }
}

function flagError(text: string, error: unknown): BadFault {
  return new BadFault(`--fault "${text}": ${messageOf(error)}`);
}

function wordOf([name, value]: [string, string | number]): string {
  return typeof value === 'number' ? `${name}=${value}` : value;
}

/**
 * The dashboard's URL. Undefined if the gateway is not reachable on loopback, since only local
 * callers are allowed.
 */
function urlOf({ address, port }: AddressInfo): string | undefined {
  const host = { '0.0.0.0': '127.0.0.1', '::': '[::1]', '::1': '[::1]' }[address] ?? address;
  return isLoopback(host) ? `http://${host}:${port}${basePath}` : undefined;
}
