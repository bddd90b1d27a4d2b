import { syncBuiltinESMExports } from 'node:module';
import { waitForBlobReads } from './blob-reads';
import { overrideClocks } from './clock-overrides';
import { overrideContexts } from './context-overrides';
import { overrideRandomness } from './crypto-overrides';
import { shieldPatches } from './global-patches';
import { currentSources } from './host-sources';
import { waitForMessages } from './loop-turns';
import { forgetRefusedRequests, realWork } from './real-work';
import { waitForWasmCompiles } from './wasm-compiles';
import { watchWorkerThreads } from './worker-threads';

let isInstalled = false;

/**
 * From now on Node's clocks, timers and random functions are virtual for the code that a simulated
 * host runs, and real for all other code. The earlier the better: a package may keep what it finds
 * when it loads.
 */
export function installOverrides(): void {
  if (isInstalled) return;
  isInstalled = true;
  overrideClocks();
  overrideRandomness();
  overrideContexts();
  waitForBlobReads();
  waitForWasmCompiles();
  waitForMessages();
  forgetRefusedRequests();
  watchWorkerThreads();
  syncBuiltinESMExports();
}

let holders = 0;
let undo: (() => unknown)[] = [];

function watch(): (() => unknown)[] {
  installOverrides();
  const { emit } = process;
  const guarded = function (this: unknown, ...args: unknown[]): unknown {
    const isFatal = args[0] === 'unhandledRejection' || args[0] === 'uncaughtException';
    const sources = isFatal ? currentSources() : undefined;
    sources?.crash(args[1]);
    return sources !== undefined || Reflect.apply(emit, this, args);
  };
  Reflect.set(process, 'emit', guarded);
  realWork.enable();
  return [
    ...shieldPatches(() => currentSources() !== undefined),
    () => realWork.disable(),
    () => process.emit === guarded && Reflect.set(process, 'emit', emit),
  ];
}

/**
 * For as long as a simulation has tasks to run: tracks the real work and the uncaught errors of its
 * hosts, and keeps a test's fake timers from them. Returns a function that ends this.
 */
export function overrideGlobals(): () => void {
  if (holders++ === 0) undo = watch();
  return () => {
    if (--holders === 0) for (const each of undo) each();
  };
}
