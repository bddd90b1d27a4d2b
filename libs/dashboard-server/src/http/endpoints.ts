import { segmentGraph } from '@seamline/compiler';
import { BadRequest, NotFound } from '@seamline/core';
import { gatewayName, type Supervisor } from '@seamline/runtime';
import type { Compiled } from '@seamline/server';
import { databaseEnd, type FaultController } from '@seamline/simulator/controller';
import { basename } from 'node:path';
import type { FaultRequest, Overview, RunRequest } from '../api';
import { earlierThan, writeTest } from '../copy/write-test';
import { describeProcedures, runProcedure } from '../explorer/procedures';
import { StreamRuns } from '../explorer/stream-runs';
import type { ActiveFaults, FaultInterval } from '../faults/active-faults';
import type { ProblemList } from '../problems';
import type { RecordingPolicy } from '../traces/recording-policy';
import type { Trace } from '../traces/trace';
import { summaryOf, viewOf } from '../traces/views';
import type { Endpoints } from './route';

/** One run of the app, from its start until its next full restart. */
export interface AppRun {
  build: Compiled;
  controller: FaultController;
  supervisor: Supervisor;
  faults: ActiveFaults;
}

interface Sources {
  run: AppRun;
  /** Goes up with each change of the code. */
  builds: number;
  recording: RecordingPolicy;
  problems: ProblemList;
  intervals: readonly FaultInterval[];
}

export function endpointsOf(sources: () => Sources): Endpoints {
  const streams = new StreamRuns();

  function traceBy(id: string): [Trace, earlier: Trace[]] {
    const { traces } = sources().recording;
    const trace = traces.get(id);
    if (trace) return [trace, earlierThan(trace, traces.all)];
    throw new NotFound('This trace is no longer kept, or came while recording was backing off.');
  }

  return {
    'GET overview': () => overviewOf(sources()),
    'GET traces': () =>
      sources()
        .recording.traces.all.map(summaryOf)
        .sort((a, b) => b.at - a.at),
    'GET trace'({ id }: { id: string }) {
      const [trace, earlier] = traceBy(id);
      return viewOf(trace, earlier.length);
    },
    'GET test'({ id, earlier }: { id: string; earlier?: string }, { pipeline }) {
      const [trace, before] = traceBy(id);
      const { run, intervals } = sources();
      const hasMiddleware = pipeline.modules.middleware.length > 0;
      const setting = { app: run.build.app, intervals, hasMiddleware };
      return writeTest(trace, earlier === 'true' ? before : [], setting);
    },
    'GET procedures': (_, { pipeline }) => describeProcedures(pipeline),
    'POST run': (request: RunRequest, { pipeline }) => runProcedure(pipeline, request, streams),
    'GET stream': ({ id }: { id: string }) => streams.view(id),
    'POST stop': ({ id }: { id: string }) => streams.stop(id),
    'POST clear': () => sources().recording.clear(),
    'POST faults'(request: FaultRequest) {
      const { faults } = sources().run;
      if ('add' in request && request.add) return faults.add(request.add);
      if ('remove' in request && request.remove) return faults.remove(request.remove);
      if ('restart' in request) return faults.restart(request.restart);
      if ('heal' in request) return faults.heal();
      throw new BadRequest('Give one of "add", "remove", "restart" and "heal".');
    },
  };
}

const graphs = new WeakMap<Compiled, ReturnType<typeof segmentGraph>>();

function overviewOf({ run, recording, problems, builds }: Sources): Overview {
  const { build, controller, supervisor, faults } = run;
  const { app, linked } = build;
  recording.pageIsOpen();
  const graph = graphs.get(build) ?? segmentGraph({ app, linked: linked! });
  graphs.set(build, graph);

  const entries = graph.segments.flatMap(({ name: to, procedures }) => {
    const open = procedures.filter(({ access }) => access === 'public').map(({ name }) => name);
    return open.length > 0 ? [{ from: gatewayName, to, procedures: open }] : [];
  });
  const databases = (build.databases ?? []).map(({ name }) => {
    const { engine } = app.databases!.find((each) => each.name === name)!;
    // The engine may be a URL, with a password.
    return { name: databaseEnd(name), engine: engine === 'embedded' ? 'PGlite' : 'Postgres' };
  });
  const names = new Set([
    gatewayName,
    ...[...graph.segments, ...databases].map(({ name }) => name),
  ]);
  const isOrigin = (name: string): boolean => name.includes('://');
  const edges = recording.counts
    .over([...graph.calls, ...entries])
    .filter(({ from, to }) => names.has(from) && (names.has(to) || isOrigin(to)));
  return {
    app: basename(app.root),
    transport: app.transport,
    segments: graph.segments,
    hosts: supervisor.status(),
    origins: [
      ...new Set([...controller.mocks.origins, ...edges.map(({ to }) => to)].filter(isOrigin)),
    ],
    databases,
    edges,
    faults: faults.active,
    isSampling: recording.isSampling,
    hasUncounted: recording.hasUncounted,
    problems: problems.read(app.root),
    build: builds,
  };
}
