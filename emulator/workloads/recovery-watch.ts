import type { Histogram } from '../engine/histogram.js';
import { MILLISECOND } from '../engine/time.js';

/** A window outlasts a round of credit's with five VMs, and holds several operations at the usual rate. */
const SHORTEST_WINDOW_NS = 300 * MILLISECOND;
const WINDOW_OPERATIONS = 10;
/** A sound window has this share of the usual work, or more. */
const LEAST_SHARE = 0.8;
/** Its mean latency is at most this many times the usual mean, or else the usual 90th percentile. */
const MOST_SLOWDOWN = 1.25;
/** Windows overlap, so that the answer is finer than their length. */
const STEPS_PER_WINDOW = 10;

/** What a workload has done in some time. */
export interface Work {
  readonly lengthNs: number;
  readonly bytes: number;
  readonly operations: number;
  readonly latencies: Histogram;
}

/** Totals, as they stood just before some work was noted. */
interface Mark {
  readonly atNs: number;
  readonly bytes: number;
  readonly operations: number;
  readonly latencyNs: number;
}

/** Finds the first work after a fault's end from which a whole window is as good as usual. */
export class RecoveryWatch {
  private readonly windowNs: number;
  private readonly usual: {
    readonly bytesPerNs: number;
    readonly operationsPerNs: number;
    readonly operations: number;
    readonly slowestNs: number;
  };
  /** The starts of the windows that are open, oldest first. */
  private readonly marks: Mark[] = [];
  private readonly totals = { bytes: 0, operations: 0, latencyNs: 0 };
  private recoveredNs: number | undefined = undefined;
  private stoppedNs: number | undefined = undefined;

  constructor(
    { lengthNs, bytes, operations, latencies }: Work,
    private readonly endNs: number,
  ) {
    const { mean, p90 } = latencies.distributionMs();
    this.usual = {
      bytesPerNs: bytes / lengthNs,
      operationsPerNs: operations / lengthNs,
      operations,
      slowestNs: Math.max(MOST_SLOWDOWN * (mean ?? 0), p90 ?? 0) * MILLISECOND,
    };
    const operationNs = operations > 0 ? lengthNs / operations : 0;
    this.windowNs = Math.max(SHORTEST_WINDOW_NS, WINDOW_OPERATIONS * operationNs);
  }

  /** Null if it has not recovered. Work that stopped at `endNs` is judged on the windows that it had begun. */
  recoveryNs(endNs: number | undefined): number | null {
    const untilNs = Math.min(endNs ?? Infinity, this.stoppedNs ?? Infinity);
    const begun = (mark: Mark): boolean =>
      untilNs !== Infinity && untilNs - mark.atNs >= this.windowNs / 3 && this.sound(mark, untilNs);
    const atNs = this.recoveredNs ?? this.marks.find(begun)?.atNs;
    return atNs === undefined ? null : Math.max(0, atNs - this.endNs);
  }

  stop(nowNs: number): void {
    this.stoppedNs = nowNs;
  }

  /** These two return whether the watch is over. */
  bytes(nowNs: number, sizeBytes: number): boolean {
    const over = this.step(nowNs);
    this.totals.bytes += sizeBytes;
    return over;
  }

  latency(nowNs: number, beganNs: number): boolean {
    // What began during the fault belongs to the fault.
    if (beganNs < this.endNs) return false;
    const over = this.step(nowNs);
    this.totals.operations++;
    this.totals.latencyNs += nowNs - beganNs;
    return over;
  }

  private step(nowNs: number): boolean {
    const { marks, windowNs } = this;
    while (marks.length > 0 && nowNs - (marks[0] as Mark).atNs >= windowNs) {
      const mark = marks.shift() as Mark;
      if (!this.sound(mark, nowNs)) continue;
      this.recoveredNs = mark.atNs;
      return true;
    }
    if (nowNs - (marks.at(-1)?.atNs ?? -Infinity) >= windowNs / STEPS_PER_WINDOW) {
      marks.push({ atNs: nowNs, ...this.totals });
    }
    return false;
  }

  private sound(mark: Mark, untilNs: number): boolean {
    const { usual, totals } = this;
    const lengthNs = untilNs - mark.atNs;
    // Both this window's operations and the usual ones are counts, whose standard error is their square root.
    const expected = usual.operationsPerNs * lengthNs;
    const error = expected > 0 ? Math.sqrt(1 / expected + 1 / usual.operations) : 0;
    const dueNs = Math.max(LEAST_SHARE / 2, Math.min(LEAST_SHARE, 1 - error)) * lengthNs;
    const operations = totals.operations - mark.operations;
    return (
      totals.bytes - mark.bytes >= usual.bytesPerNs * dueNs &&
      operations >= usual.operationsPerNs * dueNs &&
      (usual.operationsPerNs === 0 || totals.latencyNs - mark.latencyNs <= operations * usual.slowestNs)
    );
  }
}
