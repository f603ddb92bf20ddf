import { milliseconds } from '../../emulator/engine/histogram.js';
import type { HostReport } from '../../emulator/host/host.js';
import type { ClusterPlan } from '../../emulator/host/plan.js';
import { usageBetween } from '../../emulator/host/platform.js';
import { type PeriodFigures, recentFigures } from '../../emulator/run/periods.js';
import { type RunResult, usageResults } from '../../emulator/run/result.js';
import type { FaultEntry } from '../../emulator/run/timeline.js';
import type { Gauges } from './gauges.js';

/**
 * A point of a run's time series. `vms` and `hosts` give percentages, switches and CPU times since the sample
 * before; every other figure counts from the start.
 */
export interface Sample extends Pick<RunResult, 'variant' | 'workloads' | 'vms' | 'hosts' | 'fidelity'> {
  /** Model time, from the start of the warm-up. */
  readonly atMs: number;
  /** Each workload's figures since the sample before. Samples stored by earlier releases lack them. */
  readonly recent?: Readonly<Record<string, PeriodFigures>>;
  /** Those that were under way at any time since the sample before. */
  readonly faults?: readonly Omit<FaultEntry, 'fault'>[];
  /** For each host. */
  readonly frames: Readonly<Record<string, HostReport['frames']>>;
  /** Samples stored by earlier releases lack them. */
  readonly gauges?: Gauges;
}

export function sampleOf(
  plan: ClusterPlan,
  atNs: number,
  result: RunResult,
  reports: readonly HostReport[],
  earlier: readonly HostReport[],
): Sample {
  const before = new Map(earlier.map((report) => [report.name, report]));
  const recent = reports.map((report) => {
    const last = before.get(report.name);
    return last
      ? { ...report, measuredNs: report.measuredNs - last.measuredNs, usage: usageBetween(last.usage, report.usage) }
      : report;
  });
  // Lists, such as the 101 percentiles, would make up most of a series.
  const workloads = Object.entries(result.workloads).map(([name, figures]) => [
    name,
    Object.fromEntries(Object.entries(figures).filter(([, value]) => !Array.isArray(value))),
  ]);
  const sinceMs = milliseconds(plan.warmupNs + earlier.reduce((most, each) => Math.max(most, each.measuredNs), 0));
  const faults = (result.faults ?? [])
    .filter(({ endMs = Infinity }) => endMs > sinceMs)
    .map(({ fault: _fault, workloads: _workloads, ...entry }) => entry);
  return {
    variant: result.variant,
    atMs: milliseconds(atNs),
    workloads: Object.fromEntries(workloads),
    recent: recentFigures(plan, reports, earlier),
    ...usageResults(recent),
    frames: Object.fromEntries(reports.map(({ name, frames }) => [name, frames])),
    faults,
    fidelity: result.fidelity,
  };
}
