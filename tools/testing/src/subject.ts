import {
  applyEnv,
  consoleLog,
  contractsFeature,
  loadMsw,
  policyOf,
  procedureNamed,
  protocolsFeature,
} from '@seamline/assembly';
import type { Build } from '@seamline/compiler';
import { createHandler, Entrance, routes } from '@seamline/gateway';
import { readProgram, type Host } from '@seamline/runtime';
import type { Subject } from '@seamline/simulator';
import type { RequestListener } from 'node:http';

const subjects = new WeakMap<Build, Subject>();

/** What the simulator needs of a build. All simulations of one build share it. */
export function subjectOf(build: Build): Subject {
  const { app } = build;
  let subject = subjects.get(build);
  if (subject) return subject;
  applyEnv(app.env);
  const program = readProgram(build.program);
  subject = {
    program,
    policy: policyOf(app),
    hosts: app.hosts,
    log: consoleLog,
    keyOf: (name) => procedureNamed(name, program).key,
    loadMsw,
    openGateway: (host) => openGateway(build, host),
  };
  subjects.set(build, subject);
  return subject;
}

/** The gateway's HTTP routes. Its ports stay shut. */
async function openGateway(build: Build, host: Host): Promise<RequestListener> {
  const { app } = build;
  const setting = { ...build, development: false, host: app.host, log: consoleLog };
  const features = await Promise.all(
    [contractsFeature, protocolsFeature].map((create) => create(setting)),
  );
  const entrance = await Entrance.open(host, {
    ...app,
    exposeErrors: app.exposeErrors ?? true,
    loopbackOnly: false,
  });
  for (const feature of features) await feature?.onEntrance?.(entrance);
  return createHandler(
    () => entrance,
    [...routes, ...features.flatMap((feature) => feature?.routes ?? [])],
  );
}
