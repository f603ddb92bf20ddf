import { milliseconds } from '../engine/histogram.js';
import { type FaultPlan, happens } from '../faults/schedule.js';
import type { HostReport } from '../host/host.js';
import type { ClusterPlan, WorkloadPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import { describeFault, writeFault } from '../scenario/fault-schema.js';
import { type PeriodFigures, WorkloadTally } from './periods.js';

/** Beyond so many pairs of a fault and a workload, the figures around faults are left out. */
const MOST_PAIRS = 20_000;

/** One fault on a run's timeline. Its times count from the start of the warm-up, as a sample's do. */
export interface FaultEntry {
  readonly name: string;
  readonly type: string;
  readonly description: string;
  readonly startMs: number;
  /** Absent while it lasts. */
  readonly endMs?: number;
  /** It was added during the run. */
  readonly live?: true;
  /** As a scenario would write it. */
  readonly fault: Readonly<Record<string, unknown>>;
}

export interface FaultResult extends FaultEntry {
  readonly workloads: Readonly<
    Record<string, Record<'before' | 'during' | 'after', PeriodFigures> & { readonly recoveryMs: number | null }>
  >;
}

export function entryOf(fault: FaultPlan, plan: ClusterPlan, registry: Registry, nowNs: number): FaultEntry {
  const { name, type, startNs, endNs = Infinity, live } = fault;
  return {
    name,
    type,
    description: describeFault(fault, registry),
    startMs: milliseconds(startNs),
    ...(endNs <= nowNs && endNs !== Infinity && { endMs: milliseconds(endNs) }),
    ...(live && { live }),
    fault: writeFault(fault, plan.warmupNs, registry),
  };
}

/** The faults that had begun before `nowNs`, in the order of their starts, with each workload's figures around them. */
export function timelineOf(
  plan: ClusterPlan,
  registry: Registry,
  reports: readonly HostReport[],
  nowNs: number,
  warn: (message: string) => void,
): FaultResult[] {
  const planned = plan.faults.filter(happens);
  const begun = planned.filter(({ startNs }) => startNs < nowNs).sort((a, b) => a.startNs - b.startNs);
  const closed = reports.every((report) => report.closed);
  const missed = planned.filter(({ startNs, group }) => startNs >= nowNs && group === undefined);
  if (closed && missed.length > 0) {
    const more = missed.length > 1 ? ` and ${missed.length - 1} more` : '';
    warn(`the run ended before the fault ${missed[0]?.name}${more} began.`);
  }
  const tooMany = begun.length * plan.workloads.length > MOST_PAIRS;
  if (tooMany) warn('there are too many faults and workloads to give the figures of each pair.');
  const tallies = tooMany ? [] : WorkloadTally.ofEach(reports, plan.workloads.length);
  const cutsNs = begun.flatMap(({ startNs, endNs = Infinity }) => [startNs, endNs]).sort((a, b) => a - b);
  const periodsOf = tallies.map(({ periods }) => periods);
  const recoveriesOf = tallies.map(({ reports: own }) => own.map(({ recoveriesNs }) => new Map(recoveriesNs)));

  return begun.map((fault) => {
    const { name, startNs, endNs = Infinity } = fault;
    const workloads = tallies.map((tally, index) => {
      const workload = plan.workloads[index] as WorkloadPlan;
      // A host that was lost on the real clock has counted only so far.
      const lastNs = Math.min(nowNs, tally.finishedNs, plan.warmupNs + tally.measuredNs);
      const between = (fromNs: number, toNs: number): PeriodFigures =>
        tally.figures(
          periodsOf[index]?.filter((period) => period.fromNs >= fromNs && period.fromNs < toNs) ?? [],
          Math.min(toNs, lastNs) - Math.max(fromNs, workload.startNs, plan.warmupNs),
          closed,
        );
      const recoveries = (recoveriesOf[index] ?? []).filter((each) => each.has(name)).map((each) => each.get(name));
      const recovered = recoveries.length > 0 && recoveries.every((each) => typeof each === 'number');
      const figures = {
        before: between(cutsNs.findLast((each) => each < startNs) ?? 0, startNs),
        during: between(startNs, endNs),
        after: between(endNs, cutsNs.find((each) => each > endNs) ?? Infinity),
        recoveryMs: recovered ? milliseconds(Math.max(...recoveries)) : null,
      };
      return [workload.name, figures] as const;
    });
    return { ...entryOf(fault, plan, registry, nowNs), workloads: Object.fromEntries(workloads) };
  });
}

/** How `expect` sees them. */
export function byName(faults: readonly FaultResult[]): Record<string, FaultResult> {
  return Object.fromEntries(faults.map((fault) => [fault.name, fault]));
}
