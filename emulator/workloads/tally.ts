import { Histogram, type HistogramData } from '../engine/histogram.js';
import { RecoveryWatch } from './recovery-watch.js';

/** Where a workload notes its work as it goes. That gives its figures around each fault, and its time series. */
export interface Tally {
  /** Something that may be lost is being sent. */
  sent(): void;
  /** What this or another end sent at `sentNs` has arrived. */
  received(sentNs: number): void;
  /** An operation that began at `beganNs` is done. */
  latency(beganNs: number): void;
  /** The application has got or stored this much. One end counts each byte. */
  bytes(sizeBytes: number): void;
}

/** Percentiles are within 0.4%. A run with many faults has many histograms. */
export const TALLY_BUCKET_BITS = 7;
/** A workload that never recovers must not cost more with each fault. The oldest watch is given up. */
const MOST_WATCHES = 32;

/** The work of one period, which lasts from one start or end of a fault to the next. */
export interface PeriodCounts<Latencies = HistogramData> {
  readonly fromNs: number;
  sent: number;
  received: number;
  bytes: number;
  readonly latencies: Latencies;
}

export interface TallyReport {
  readonly periods: readonly PeriodCounts[];
  /** For each fault that has ended and that there is a period before: null until it has recovered. */
  readonly recoveriesNs: readonly (readonly [fault: string, sinceEndNs: number | null])[];
  readonly finishedNs?: number;
}

export interface TallySite {
  readonly loop: { readonly nowNs: number };
  readonly endedNs: number | undefined;
  /** When each period so far began, in rising order. The first is 0. */
  readonly periodsNs: readonly number[];
  /** Those of them at which a fault began. */
  readonly onsetsNs: readonly number[];
}

/**
 * The tally of one end of a workload. An operation belongs to the period in which it began, or to a fault that struck
 * while it was under way.
 */
export class RoleTally implements Tally {
  finishedNs: number | undefined = undefined;
  private readonly periods = new Map<number, PeriodCounts<Histogram>>();
  private latest: PeriodCounts<Histogram> | undefined = undefined;
  private readonly watches = new Map<string, RecoveryWatch>();
  private watching: RecoveryWatch[] = [];

  constructor(
    private readonly site: TallySite,
    private readonly startNs: number,
  ) {}

  /** Undefined if the workload keeps no tally at this end. */
  get report(): TallyReport | undefined {
    const { finishedNs, site } = this;
    if (this.latest === undefined && finishedNs === undefined) return undefined;
    const untilNs = finishedNs ?? site.endedNs;
    return {
      periods: [...this.periods.values()].map((period) => ({ ...period, latencies: period.latencies.data })),
      recoveriesNs: [...this.watches].map(([fault, watch]) => [fault, watch.recoveryNs(untilNs)]),
      ...(finishedNs !== undefined && { finishedNs }),
    };
  }

  sent(): void {
    this.periodAt(Infinity).sent++;
  }

  received(sentNs: number): void {
    this.periodAt(sentNs).received++;
  }

  latency(beganNs: number): void {
    const { nowNs } = this.site.loop;
    if (!(beganNs <= nowNs)) throw new Error(`an operation cannot be done at ${nowNs} ns if it began at ${beganNs} ns`);
    const { onsetsNs } = this.site;
    let belongsNs = beganNs;
    for (let index = onsetsNs.length - 1; index >= 0 && (onsetsNs[index] as number) > beganNs; index--) {
      belongsNs = onsetsNs[index] as number;
    }
    this.periodAt(belongsNs).latencies.record(nowNs - beganNs);
    if (this.watching.length > 0) this.tell((watch) => watch.latency(nowNs, beganNs));
  }

  bytes(sizeBytes: number): void {
    if (this.site.endedNs !== undefined || !(sizeBytes > 0)) return;
    this.periodAt(Infinity).bytes += sizeBytes;
    if (this.watching.length > 0) this.tell((watch) => watch.bytes(this.site.loop.nowNs, sizeBytes));
  }

  /** Starts to watch for the return to the period before a fault. */
  faultEnded(fault: string, startNs: number, endNs: number): void {
    const fromNs = this.site.periodsNs.findLast((each) => each < startNs);
    const before = fromNs === undefined ? undefined : this.periods.get(fromNs);
    if (before === undefined || before.bytes + before.latencies.count === 0) return;
    const watch = new RecoveryWatch(before, startNs - Math.max(before.fromNs, this.startNs), endNs);
    this.watches.set(fault, watch);
    this.watching = [...this.watching, watch].slice(-MOST_WATCHES);
  }

  private tell(recovered: (watch: RecoveryWatch) => boolean): void {
    if (this.site.endedNs !== undefined) return;
    for (const watch of this.watching) {
      if (recovered(watch)) this.watching = this.watching.filter((other) => other !== watch);
    }
  }

  private periodAt(atNs: number): PeriodCounts<Histogram> {
    const { periodsNs } = this.site;
    let index = periodsNs.length - 1;
    while (index > 0 && (periodsNs[index] as number) > atNs) index--;
    const fromNs = periodsNs[index] as number;
    if (this.latest?.fromNs === fromNs) return this.latest;
    this.latest = this.periods.get(fromNs) ?? {
      fromNs,
      sent: 0,
      received: 0,
      bytes: 0,
      latencies: new Histogram(TALLY_BUCKET_BITS),
    };
    this.periods.set(fromNs, this.latest);
    return this.latest;
  }
}
