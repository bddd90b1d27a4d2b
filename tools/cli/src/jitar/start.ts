import { applyEnv, realEnvironment, serviceLog, SetupError } from '@seamline/assembly';
import {
  completeApp,
  displayPath,
  settle,
  unknownSegment,
  type Diagnostic,
} from '@seamline/config';
import {
  assetsOf,
  conductOf,
  namedFile,
  outputOf,
  readProject,
  readService,
  segmentNamed,
  servicesOf,
  type Project,
  type Service,
} from '@seamline/jitar';
import { isLoopback, drainTime, endsWithin, type Log } from '@seamline/runtime';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { toPort, UsageError, type Invocation } from '../command';
import { stopSignal } from '../signals';
import { choiceOf, logLevelOf, refuseFlags } from './flags';
import { nameOf, readVariant, writeVariant, type Built } from './output';
import { runService, type ServiceSetting } from './run-service';

type Flags = Invocation['flags'];

function bodyLimitOf(flags: Flags): number {
  const [text = '204800'] = flags.get('http-body-limit') ?? [];
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new UsageError(`--http-body-limit must be a number of bytes below 10^9, not "${text}".`);
}

/** The folder with the service's code. One that the build did not know of is compiled now. */
async function codeFor(project: Project, service: Service, log: Log): Promise<[string, Built]> {
  const out = outputOf(project);
  if (!existsSync(out)) {
    throw new SetupError(`There is no build in ${displayPath(out)}. Run "seamline build" first.`);
  }
  const variant = { scripts: service.scripts, runsSegments: !!service.worker };
  const built = readVariant(join(out, nameOf(variant)));
  if (built) return [join(out, nameOf(variant)), built];

  const file = displayPath(service.file);
  const lack = `The build does not have the modules that ${file} names`;
  const fix = `Run "seamline build --service=${file}".`;
  if (![project.sources, project.segments].every(existsSync))
    throw new SetupError(`${lack}. ${fix}`);
  log({ level: 'warn', source: service.kind, message: `${lack}, so the sources are used. ${fix}` });
  const folder = mkdtempSync(join(out, '.started-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const { Compiler } = await import('@seamline/compiler');
  return [folder, (await writeVariant(project, variant, folder, new Compiler())).built];
}

function segmentsOf({ worker }: Service, known: readonly string[]): string[] {
  const faults: Diagnostic[] = [];
  const names = (worker?.segments ?? []).flatMap(({ value, place }) => {
    const name = segmentNamed(value, known);
    if (!name) faults.push(unknownSegment(place, value, known));
    return name ?? [];
  });
  settle(faults);
  return [...new Set(names)];
}

/** A worker is behind its gateway. Others are behind the project's proxy, if that can lead to them. */
function isBehind(project: Project, { kind, worker }: Service): boolean {
  if (worker?.gateway) return true;
  if (kind === 'gateway') return servicesOf(project, []).some((each) => each.isBeforeGateway);
  // A proxy may name a lone worker under either key.
  return kind === 'worker' && servicesOf(project, []).some(({ proxy }) => proxy);
}

async function settingOf(folder: string, flags: Flags, log: Log): Promise<ServiceSetting> {
  const choice = choiceOf(flags);
  const bodyBytes = bodyLimitOf(flags);
  const project = readProject(folder, choice, realEnvironment());
  if (!choice.service) {
    const files = servicesOf(project, []).map(({ file }) => displayPath(file));
    const known = files.length > 0 ? ` There are: ${files.join(', ')}.` : '';
    throw new UsageError(`A Jitar project is started with --service=FILE.${known}`);
  }
  const file = namedFile(project.root, choice.service, '--service');
  const service = readService(file, project.environment, true);
  applyEnv(project.env);
  const [code, built] = await codeFor(project, service, log);
  const segments = segmentsOf(service, built.segments);

  const here = { value: code, place: { file } };
  const written = { ...conductOf(service), segments: here, source: here, limits: { bodyBytes } };
  // What the manifests list is in the program.
  const app = completeApp(project.root, written, project.env, [], () =>
    segments.map((name) => ({ name, file, modules: [] })),
  );
  const url = new URL(service.url!);
  const own = url.hostname.replace(/^\[|\]$/g, '').replace(/^(.*\.)?localhost$/, '127.0.0.1');
  const [port = url.port || (/:(80|443)(\/|$)/.exec(service.url!)?.[1] ?? '3000')] =
    flags.get('port') ?? [];
  return {
    service,
    compiled: { app, program: join(code, 'code', 'program.json') },
    classes: built.classes,
    assets: assetsOf(project, service),
    isBehind: isBehind(project, service),
    // Any other name is how others reach this machine, and need not be an address of its own.
    host: flags.get('host')?.[0] ?? (isLoopback(own) ? own : '0.0.0.0'),
    port: toPort(port, '--port'),
    log,
  };
}

/** `seamline start --service=FILE`. Resolves with the exit code when a signal has stopped it. */
export async function startProject(
  [folder = '.', extra]: readonly string[],
  flags: Flags,
): Promise<number> {
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`);
  refuseFlags(flags, ['segment', 'gateway', 'telemetry-port'], 'The service file says what runs.');
  const logLevel = logLevelOf(flags);
  const log = logLevel === 'fatal' ? (): void => {} : serviceLog({ logs: 'text', logLevel });
  const setting = await settingOf(folder, flags, log);
  const source = setting.service.kind;

  const stopped = stopSignal();
  const starting = runService(setting);
  const running = await Promise.race([starting, stopped]);
  if (running) {
    log({ level: 'info', source, message: `Ready on ${running.url}` });
    await stopped;
  } else if (!(await endsWithin(drainTime, starting))) {
    throw new SetupError(`The ${source} was stopped before its set-up had ended.`);
  }
  await (await starting).close();
  log({ level: 'info', source, message: 'Stopped.' });
  return 0;
}
