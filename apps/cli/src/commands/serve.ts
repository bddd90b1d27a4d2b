import { Compiler } from '@seamline/compiler';
import { problem, transports, type App } from '@seamline/config';
import { BadFault, Dashboard } from '@seamline/dashboard-server';
import { warmUpDelay } from '@seamline/runtime';
import {
  appReader,
  consoleLog,
  databaseUrlsFeature,
  realEnvironment,
  ServedDatabases,
  standardFeatures,
} from '@seamline/server';
import { join } from 'node:path';
import { banner } from '../banner';
import { toChoice, toPort, UsageError, type Command, type Invocation } from '../command';
import { choiceOf, projectFlags } from '../jitar/flags';
import { isInspected, openInspector, withoutDeadlines } from '../serve/inspect';
import { ReloadQueue } from '../serve/reload-queue';
import { ReloadReporter } from '../serve/reload-reporter';
import { ServedApp, type EffectiveApp } from '../serve/served-app';
import { containFaults } from '../serve/uncaught';
import { stopSignal } from '../signals';

export const command: Command = {
  usage: '[app]',
  maxPositionals: 1,
  flags: {
    port: { value: 'N', help: "The gateway's port; 0 picks a free one (default: PORT, or 3000)" },
    host: { value: 'ADDRESS', help: 'The address to listen on (default: 127.0.0.1)' },
    transport: { value: 'NAME', help: `One of ${transports.join(', ')} (default: threads)` },
    fault: {
      value: 'FAULT',
      multiple: true,
      help: 'Start with a fault, such as "partition checkout payments" or "delay a b ms=300"',
    },
    'reset-data': { help: 'Delete the data in .seamline-data, and start again from the schema' },
    inspect: { help: 'Let a debugger attach, with deadlines off; inline unless --transport' },
    'inspect-port': { value: 'N', help: "The debugger's port; implies --inspect (default: 9229)" },
    ...projectFlags,
  },
  async run({ positionals: [folder = '.'], flags }) {
    const applyFlags = flagOverridesOf(flags);
    const dashboard = dashboardWith(flags.get('fault') ?? []);
    const [debugPort] = flags.get('inspect-port')?.map((n) => toPort(n, '--inspect-port')) ?? [];
    if (wantsDebugger(flags)) openInspector(debugPort ?? 9229);
    const inspect = isInspected();
    const readApp = await appReader(folder, { ...choiceOf(flags), say: console.log });
    const read = (): App => {
      const app = applyFlags(readApp());
      return inspect ? withoutDeadlines(app) : app;
    };

    const reporter = new ReloadReporter();
    const compiler = new Compiler({ onProgress: reporter.progress });
    const app = read();
    const databases = new ServedDatabases(console.log);
    // The engines start beside the compiler, unless their settings may have been misread.
    const isMisread = app.diagnostics.some(({ severity }) => severity === 'error');
    const opened = isMisread ? undefined : databases.update(app, flags.has('reset-data'));
    opened?.catch(() => {});

    let log = consoleLog;
    let release: (() => void) | undefined;
    try {
      const build = await compiler.build(app);
      reporter.built(build.warnings);
      await opened;
      release = containFaults((entry) => log(entry));
      const features = dashboard.among([...standardFeatures, databaseUrlsFeature]);
      const served = await ServedApp.start(build, databases, { features, inspect }).catch(
        rethrowAsUsageError,
      );
      log = (entry) => served.running.log(entry);
      const announce = (): void => console.log(banner(served.build, served.running, inspect));
      const queue = new ReloadQueue({
        compiler,
        served,
        readApp: read,
        show(report, isRestart) {
          reporter.show(report, served.isServing);
          if (isRestart) announce();
        },
      });
      const stopped = stopSignal();
      announce();
      // If this fails, the first save fails in the same way and reports the error.
      const warmUp = setTimeout(() => compiler.warmUp().catch(() => {}), warmUpDelay);

      const failure = await Promise.race([stopped, databases.failed]);
      clearTimeout(warmUp);
      await queue.close();
      await served.close();
      if (failure) throw failure;
      return 0;
    } finally {
      await databases.close();
      release?.();
    }
  },
};

function dashboardWith(faults: readonly string[]): Dashboard {
  try {
    return new Dashboard(faults);
  } catch (error) {
    return rethrowAsUsageError(error);
  }
}

/** Whether a fault's ends exist is known only once the app has started. */
function rethrowAsUsageError(error: unknown): never {
  throw error instanceof BadFault ? new UsageError(error.message) : error;
}

function wantsDebugger(flags: Invocation['flags']): boolean {
  return flags.has('inspect') || flags.has('inspect-port');
}

/** Returns a function that overrides an app's settings with the flags. */
function flagOverridesOf(flags: Invocation['flags']): (app: App) => EffectiveApp {
  const [port] = flags.get('port')?.map((text) => toPort(text, '--port')) ?? [];
  const [host] = flags.get('host') ?? [];
  const [chosen] =
    flags.get('transport')?.map((text) => toChoice(text, '--transport', transports)) ?? [];
  // With one thread there is one debug target, which every debugger can follow through reloads.
  const transport = chosen ?? (wantsDebugger(flags) ? 'inline' : undefined);
  return (app) => ({
    ...app,
    host: host ?? app.host,
    port: port ?? app.port ?? portOfEnvironment(app),
    transport: transport ?? app.transport,
  });
}

function portOfEnvironment({ env, root, diagnostics }: App): number {
  const real = realEnvironment()['PORT'];
  if (real) return toPort(real, 'PORT');
  try {
    return toPort(env['PORT'] || '3000', 'PORT');
  } catch (error) {
    diagnostics.push(problem({ file: join(root, '.env') }, (error as Error).message));
    return 0;
  }
}
