import type { CallPipeline } from '@seamline/gateway';
import type { LogEntry } from '@seamline/runtime';
import {
  preciseNow,
  TokenBucket,
  type FaultController,
  type Rate,
  type RecordListener,
} from '@seamline/simulator/controller';
import { EdgeCounts } from './edge-counts';
import { beginRequest, followStream } from './requests';
import { TraceStore } from './trace-store';

/**
 * The recording budgets with and without an open page. A call costs about two tokens at each of its
 * ends.
 */
const budgets = {
  watched: { rate: { burst: 10_000, perSecond: 2000 }, pause: 1000 },
  unwatched: { rate: { burst: 2000, perSecond: 100 }, pause: 3000 },
} satisfies Record<string, { rate: Rate; pause: number }>;

/** The fixed cost of recording a request, in bytes of reports. */
const requestBytes = 2000;
/** A page that has not polled for this long counts as closed. */
const pageTimeout = 3000;

/**
 * Decides how much is recorded. Light traffic is recorded in full, whether or not a page is open.
 * Above a certain rate, recording pauses for a while. During a pause, calls are counted only if a
 * page is open.
 */
export class RecordingPolicy {
  readonly traces = new TraceStore();
  readonly counts = new EdgeCounts();
  hasUncounted = false;
  readonly #bucket = new TokenBucket(budgets.unwatched.rate);
  #controller: FaultController | undefined;
  #page: NodeJS.Timeout | undefined;
  #pause: NodeJS.Timeout | undefined;
  #pausedAt = -Infinity;

  readonly #listener: RecordListener = {
    reports: (reports) => {
      for (const report of reports) this.traces.report(report);
      if (this.#pause) this.traces.interrupt();
    },
    tallies: (tallies) => tallies.forEach((count) => this.counts.add(count)),
    overrun: () => this.#backOff(),
  };

  get isSampling(): boolean {
    return preciseNow() - this.#pausedAt < 2 * budgets.unwatched.pause;
  }

  get #budget(): (typeof budgets)['watched'] {
    return this.#page ? budgets.watched : budgets.unwatched;
  }

  use(controller: FaultController): void {
    this.#controller = controller;
    this.#configureHosts();
  }

  /** To be called whenever a page asks for anything. */
  pageIsOpen(): void {
    if (this.#page) return void this.#page.refresh();
    this.#page = setTimeout(() => {
      this.#page = undefined;
      this.hasUncounted ||= this.#pause !== undefined;
      this.#configureHosts();
    }, pageTimeout).unref();
    this.#resume();
  }

  /**
   * Adds a span for the outside request to each trace. For a call that the gateway refuses, it is
   * the only span.
   */
  watchPipeline(pipeline: CallPipeline): void {
    const inner = pipeline.around ?? ((call, next) => next(call));
    pipeline.around = (call, next) => {
      if (this.#pause) return inner(call, next);
      const since = preciseNow();
      const end = beginRequest(call, pipeline);
      return inner(call, next).then((outcome) => {
        const { span, bytes } = end(outcome);
        if (outcome.stream)
          followStream(span, outcome.stream, (more) => this.traces.extend(span, more));
        this.traces.add(outcome.traceId, span, true);
        const trace = this.traces.get(outcome.traceId);
        if (trace && this.#pausedAt > since) trace.isPartial = true;
        this.#spend(requestBytes + bytes);
        return outcome;
      });
    };
  }

  log(entry: LogEntry): void {
    const { traceId } = entry;
    if (!traceId || this.#pause) return;
    this.traces.log({ ...entry, traceId });
  }

  clear(): void {
    this.traces.clear();
    this.counts.clear();
    this.hasUncounted = false;
  }

  #spend(bytes: number): void {
    if (!this.#bucket.spend(preciseNow(), bytes)) this.#backOff();
  }

  #backOff(): void {
    if (this.#pause) return;
    this.#pausedAt = preciseNow();
    this.hasUncounted ||= !this.#page;
    this.#pause = setTimeout(() => this.#resume(), this.#budget.pause).unref();
    this.traces.interrupt();
    this.#configureHosts();
  }

  #resume(): void {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    this.#configureHosts();
  }

  #configureHosts(): void {
    const { rate } = this.#budget;
    this.#bucket.set(rate);
    const recording = {
      reports: this.#pause ? undefined : rate,
      tallies: this.#page !== undefined,
    };
    void this.#controller?.watch(this.#listener, recording);
  }
}
