import { type Distribution, Histogram, milliseconds } from '../engine/histogram.js';
import { percentOf, rounded } from '../engine/json.js';
import { SECOND } from '../engine/time.js';
import type { HostReport } from '../host/host.js';
import type { ClusterPlan, WorkloadPlan } from '../host/plan.js';
import { type PeriodCounts, TALLY_BUCKET_BITS, type TallyReport } from '../workloads/tally.js';

/** A workload's figures over part of a run. One that it does not keep, or had no time for, is null. */
export type PeriodFigures = {
  /** How much of the part it ran for. */
  readonly ms: number;
  readonly throughputMbit: number | null;
  /** Operations that were done, and how long they took. */
  readonly perSecond: number | null;
  readonly latencyMs: Distribution;
  readonly lossPercent: number | null;
};

/** The tallies of all the ends of one workload. */
export class WorkloadTally {
  readonly reports: TallyReport[] = [];
  /** As far as the host that counts its work had got. On the real clock, each host stands somewhere else. */
  measuredNs = 0;
  private readonly kinds = { bytes: false, operations: false };

  static ofEach(reports: readonly HostReport[], workloads: number): WorkloadTally[] {
    const tallies = Array.from({ length: workloads }, () => new WorkloadTally());
    for (const { roles, measuredNs } of reports) {
      for (const { workloadIndex, tally } of roles) tallies[workloadIndex]?.add(tally, measuredNs);
    }
    return tallies;
  }

  get periods(): PeriodCounts[] {
    return this.reports.flatMap(({ periods }) => periods);
  }

  get finishedNs(): number {
    return Math.min(...this.reports.map(({ finishedNs = Infinity }) => finishedNs));
  }

  /** `lossKnown` is false while a frame on its way cannot be told from a lost one. */
  figures(periods: readonly PeriodCounts[], lengthNs: number, lossKnown: boolean): PeriodFigures {
    const sum = (key: 'sent' | 'received' | 'bytes' | 'operations'): number =>
      periods.reduce((total, each) => total + each[key], 0);
    const latencies = new Histogram(TALLY_BUCKET_BITS);
    for (const period of periods) latencies.merge(period.latencies);
    const ran = lengthNs > 0;
    return {
      ms: milliseconds(Math.max(0, lengthNs)),
      throughputMbit: ran && this.kinds.bytes ? rounded((sum('bytes') * 8e3) / lengthNs, 6) : null,
      perSecond: ran && this.kinds.operations ? rounded((sum('operations') * SECOND) / lengthNs, 3) : null,
      latencyMs: latencies.distributionMs(),
      lossPercent: lossKnown ? percentOf(sum('sent') - sum('received'), sum('sent')) : null,
    };
  }

  /** The figures of what has been done since an earlier snapshot. */
  since(earlier: WorkloadTally, lengthNs: number): PeriodFigures {
    const counts = new Map<number, number>();
    const totals = { bytes: 0, operations: 0, sumNs: 0 };
    for (const [tally, sign] of [[this, 1] as const, [earlier, -1] as const]) {
      for (const { bytes, operations, latencies } of tally.periods) {
        totals.operations += sign * operations;
        totals.bytes += sign * bytes;
        totals.sumNs += sign * latencies.sumNs;
        for (const [middleNs, count] of latencies.buckets) {
          counts.set(middleNs, (counts.get(middleNs) ?? 0) + sign * count);
        }
      }
    }
    const buckets = [...counts].filter(([, count]) => count > 0).sort(([a], [b]) => a - b);
    // The extremes are known only by their buckets, whose middles may lie on the wrong side of the mean.
    const meanNs =
      totals.sumNs /
      Math.max(
        1,
        buckets.reduce((sum, [, count]) => sum + count, 0),
      );
    const [minNs, maxNs] = [Math.min(meanNs, buckets[0]?.[0] ?? 0), Math.max(meanNs, buckets.at(-1)?.[0] ?? 0)];
    const latencies = { sumNs: totals.sumNs, minNs, maxNs, buckets };
    return this.figures([{ fromNs: 0, sent: 0, received: 0, ...totals, latencies }], lengthNs, false);
  }

  /** Takes one end's tally, if it keeps one, and how far its host had got. */
  private add(report: TallyReport | undefined, measuredNs: number): void {
    const { kinds } = this;
    const periods = report?.periods ?? [];
    const bytes = periods.some((period) => period.bytes > 0);
    const operations = periods.some(({ latencies }) => latencies.buckets.length > 0);
    if (bytes || operations || !(kinds.bytes || kinds.operations)) this.measuredNs = measuredNs;
    kinds.bytes ||= bytes;
    kinds.operations ||= operations;
    if (report) this.reports.push(report);
  }
}

/** Each tallied workload's figures between two snapshots. */
export function recentFigures(
  { workloads, warmupNs }: ClusterPlan,
  reports: readonly HostReport[],
  earlier: readonly HostReport[],
): Record<string, PeriodFigures> {
  const before = WorkloadTally.ofEach(earlier, workloads.length);
  return Object.fromEntries(
    WorkloadTally.ofEach(reports, workloads.length).flatMap((tally, index) => {
      const { name, startNs } = workloads[index] as WorkloadPlan;
      const last = before[index] as WorkloadTally;
      const lengthNs = warmupNs + tally.measuredNs - Math.max(startNs, warmupNs + last.measuredNs);
      return tally.reports.length > 0 ? [[name, tally.since(last, lengthNs)]] : [];
    }),
  );
}
