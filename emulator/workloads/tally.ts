import { Histogram, type HistogramData } from '../engine/histogram.js';
import { WIDE_ZERO } from '../engine/wide.js';
import { RecoveryWatch, type Work } from './recovery-watch.js';

/** Where a workload notes its work as it goes. That gives its figures around each fault, and its time series. */
export interface Tally {
  /** Something that may be lost is sent: now, or as of `sentNs`. */
  sent(sentNs?: number): void;
  /** What this or another end sent at `sentNs` has arrived. */
  received(sentNs: number): void;
  /** An operation that began at `beganNs` is done. */
  latency(beganNs: number): void;
  /** The application has got or stored this much. One end counts each byte. */
  bytes(sizeBytes: number): void;
}

/** Percentiles are within 0.4%. A run with many faults has many histograms. */
export const TALLY_BUCKET_BITS = 7;

/** The work of one period, which lasts from one start or end of a fault to the next. */
export interface PeriodCounts<Latencies = HistogramData> {
  readonly fromNs: number;
  sent: number;
  received: number;
  /** These two are of what was done in it, whenever that began. */
  bytes: number;
  operations: number;
  readonly latencies: Latencies;
}

export interface TallyReport {
  readonly periods: readonly PeriodCounts[];
  /** For each fault that has ended, if there was work before it: null unless it has recovered. */
  readonly recoveriesNs: readonly (readonly [fault: string, sinceEndNs: number | null])[];
  readonly finishedNs?: number;
}

export interface TallySite {
  readonly loop: { readonly nowNs: number };
  readonly endedNs: number | undefined;
  readonly schedule: {
    /** When each period so far began, in rising order. The first is 0. */
    readonly periodsNs: readonly number[];
    /** Those of them at which a fault began. */
    readonly onsetsNs: readonly number[];
    /** For each period, names the set of faults under way in it. No fault is the empty text. */
    readonly conditions: ReadonlyMap<number, string>;
  };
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

  sent(sentNs = Infinity): void {
    this.periodAt(sentNs).sent++;
  }

  received(sentNs: number): void {
    this.periodAt(sentNs).received++;
  }

  latency(beganNs: number): void {
    const { nowNs } = this.site.loop;
    if (!(beganNs <= nowNs)) throw new Error(`an operation cannot be done at ${nowNs} ns if it began at ${beganNs} ns`);
    const { onsetsNs } = this.site.schedule;
    let belongsNs = beganNs;
    for (let index = onsetsNs.length - 1; index >= 0 && (onsetsNs[index] as number) > beganNs; index--) {
      belongsNs = onsetsNs[index] as number;
    }
    this.periodAt(belongsNs).latencies.record(nowNs - beganNs);
    if (this.site.endedNs === undefined) this.periodAt(Infinity).operations++;
    if (this.watching.length > 0) this.tell((watch) => watch.latency(nowNs, beganNs));
  }

  bytes(sizeBytes: number): void {
    if (this.site.endedNs !== undefined || !(sizeBytes > 0)) return;
    this.periodAt(Infinity).bytes += sizeBytes;
    if (this.watching.length > 0) this.tell((watch) => watch.bytes(this.site.loop.nowNs, sizeBytes));
  }

  /** A new period has begun. Whatever happens from here on is no longer the doing of the faults that ended earlier. */
  periodBegan(ended: readonly { readonly name: string; readonly startNs: number }[]): void {
    const { periodsNs, conditions } = this.site.schedule;
    const nowNs = periodsNs.at(-1) as number;
    for (const watch of this.watching) watch.stop(nowNs);
    this.watching = (this.latest === undefined ? [] : ended).flatMap(({ name, startNs }) => {
      const usual = this.workUnder(conditions.get(nowNs), startNs) ?? this.workUnder('', startNs);
      if (usual === undefined) return [];
      const watch = new RecoveryWatch(usual, nowNs);
      this.watches.set(name, watch);
      return watch;
    });
  }

  /** All the work before `untilNs` that was done under just these faults. */
  private workUnder(condition: string | undefined, untilNs: number): Work | undefined {
    const { periodsNs, conditions } = this.site.schedule;
    const work = { lengthNs: 0, bytes: 0, operations: 0, latencies: new Histogram(TALLY_BUCKET_BITS) };
    for (const [index, fromNs] of periodsNs.entries()) {
      if (fromNs >= untilNs || conditions.get(fromNs) !== condition) continue;
      work.lengthNs += Math.max(0, (periodsNs[index + 1] ?? untilNs) - Math.max(fromNs, this.startNs));
      const period = this.periods.get(fromNs);
      if (period === undefined) continue;
      work.bytes += period.bytes;
      work.operations += period.operations;
      work.latencies.merge(period.latencies.data);
    }
    return work.lengthNs > 0 && work.bytes + work.operations > 0 ? work : undefined;
  }

  private tell(recovered: (watch: RecoveryWatch) => boolean): void {
    if (this.site.endedNs !== undefined) return;
    for (const watch of this.watching) {
      if (recovered(watch)) this.watching = this.watching.filter((other) => other !== watch);
    }
  }

  private periodAt(atNs: number): PeriodCounts<Histogram> {
    const { periodsNs } = this.site.schedule;
    let index = periodsNs.length - 1;
    while (index > 0 && (periodsNs[index] as number) > atNs) index--;
    const fromNs = periodsNs[index] as number;
    if (this.latest?.fromNs === fromNs) return this.latest;
    this.latest = this.periods.get(fromNs) ?? {
      fromNs,
      sent: 0,
      received: 0,
      bytes: WIDE_ZERO,
      operations: 0,
      latencies: new Histogram(TALLY_BUCKET_BITS),
    };
    this.periods.set(fromNs, this.latest);
    return this.latest;
  }
}
