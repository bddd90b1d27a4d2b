import { runningTask } from './clock-overrides';
import { overrideGlobals } from './global-overrides';
import type { StepChooser, StepLabel } from './steps';
import { TimerQueue, type Task } from './timer-queue';

// Taken now, so that neither a test's fake timers nor our own stop the simulation.
const { clearTimeout, setImmediate, setTimeout } = globalThis;

/**
 * After this many tasks at the same time the clock moves on, so that a polling loop cannot stop it.
 */
const tasksPerMoment = 5000;
/**
 * A task that reads the clock this often is taken for a busy wait. The number is high, since the
 * clock must stand still for code that only stamps many records.
 */
const readsOfBusyWait = 1_000_000;
const readsPerMs = 1000;
const last = 2 ** 50;

/**
 * Virtual time. It runs one task, waits for the microtasks and real work that the task started, and
 * runs the next. When nothing is due and someone waits for the simulation, the clock jumps to the
 * next task.
 */
export class Scheduler {
  /** In ms since the start. */
  now = 0;
  /** How many tasks have run. */
  steps = 0;
  /** Each says whether some real work, such as reading a file, is still going on. */
  readonly realWork = new Set<() => boolean>();
  /** Called before each task, and when there is none left to run. */
  onStep: ((isIdle: boolean) => void) | undefined;
  /** Called when a task would never have ended, and had to be stopped. */
  onFreeze: ((why: string) => void) | undefined;
  /** Without one, steps run in order like all other tasks. */
  chooser: StepChooser | undefined;
  readonly #queue = new TimerQueue();
  #order = 0;
  #waiters = 0;
  #streak = 0;
  /** How often the current task has read the clock. */
  #reads = 0;
  #freeReads = readsOfBusyWait;
  #release: (() => void) | undefined;
  #poll: NodeJS.Timeout | undefined;
  #isClosed = false;

  /**
   * Schedules `run`, and returns a function that cancels it. With `isLast`, it runs after all other
   * tasks of the same time.
   */
  after(ms: number, run: () => void, isLast: boolean = false): () => void {
    const task = this.#newTask(ms, run, isLast);
    if (!this.#isClosed) this.#queue.add(task);
    return () => (task.run = undefined);
  }

  /** Like `after`, for a task that the `chooser` may run before or after others. */
  step(label: StepLabel, ms: number, run: () => void): () => void {
    if (this.#isClosed) return () => {};
    return this.chooser?.add(label, this.#newTask(ms, run, false)) ?? this.after(ms, run);
  }

  #newTask(ms: number, run: () => void, isLast: boolean): Task {
    this.wake();
    const time = this.now + Math.max(0, Math.ceil(ms));
    return { time, order: this.#order++ + (isLast ? last : 0), run };
  }

  /** `now`, as a segment reads it. The clock moves on under a busy wait, so that the wait ends. */
  read(): number {
    if (++this.#reads >= this.#freeReads && this.#reads % readsPerMs === 0) {
      // An app that waits like this once will do so again, and need not prove it each time.
      this.#freeReads = 0;
      this.now++;
    }
    return this.now;
  }

  /** When the earliest task is due, or `Infinity`. */
  get nextTime(): number {
    return Math.min(this.#queue.peek()?.time ?? Infinity, this.chooser?.nextTime ?? Infinity);
  }

  /** Lets the clock jump until the returned function is called. */
  letRun(): () => void {
    this.#waiters++;
    this.wake();
    return () => this.#waiters--;
  }

  /** Nothing else runs, and no time passes, until `work` has ended. */
  waitFor<T>(work: Promise<T>): Promise<T> {
    let isBusy = true;
    this.track(() => isBusy);
    return work.finally(() => {
      isBusy = false;
      if (!this.#poll) return;
      // A database statement takes less time than the poll would.
      clearTimeout(this.#poll);
      this.#poll = undefined;
      setImmediate(this.#step);
    });
  }

  /** The same, until `isBusy` gives false. */
  track(isBusy: () => boolean): void {
    this.realWork.add(isBusy);
    this.wake();
  }

  wake(): void {
    if (this.#release || this.#isClosed) return;
    this.#release = overrideGlobals();
    setImmediate(this.#step);
  }

  readonly #step = (): void => {
    this.#poll = undefined;
    if (this.#isClosed) return;
    for (const isBusy of this.realWork) {
      if (isBusy()) return void (this.#poll = setTimeout(this.#step, 1));
      this.realWork.delete(isBusy);
    }
    const plain = this.#queue.peek();
    const task = this.#chooseBefore(plain) ?? plain;
    const isIdle = !task || (task.time > this.now && this.#waiters === 0);
    if (isIdle) this.#sleep();
    this.onStep?.(isIdle);
    if (isIdle || this.#isClosed) return;

    if (task.time > this.now) {
      this.now = task.time;
      this.#streak = 0;
    } else if (++this.#streak % tasksPerMoment === 0) {
      this.now += 10 ** Math.min(this.#streak / tasksPerMoment - 1, 4);
    }
    if (task === plain) this.#queue.shift();
    this.steps++;
    this.#reads = 0;
    setImmediate(this.#step);
    runningTask.clock = this;
    try {
      task.run!();
    } finally {
      runningTask.clock = undefined;
    }
  };

  /** A step that is to run ahead of the next plain task, if any. */
  #chooseBefore(plain: Task | undefined): Task | undefined {
    const { chooser, now } = this;
    if (!chooser) return undefined;
    const latest = !plain ? Infinity : plain.order >= last ? plain.time : plain.time - 1;
    // A plain task that is due belongs to the current step.
    if (latest < now && plain!.order < last) return undefined;
    const step = chooser.take(this.#waiters > 0 ? latest : Math.min(latest, now));
    if (!step) chooser.barrier();
    return step;
  }

  #sleep(): void {
    this.#release?.();
    this.#release = undefined;
  }

  close(): void {
    this.#isClosed = true;
    this.#queue.keep(0);
    this.chooser?.close();
    this.#sleep();
  }
}
