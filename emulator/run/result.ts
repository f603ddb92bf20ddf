import { Digest } from '../engine/digest.js';
import { milliseconds } from '../engine/histogram.js';
import { type Json, type JsonObject, percentOf } from '../engine/json.js';
import type { HdfsFigures } from '../host/hdfs-host.js';
import type { HostReport } from '../host/host.js';
import type { MigrationFigures } from '../host/migration/mover.js';
import type { Registry } from '../host/registry.js';
import type { Drop } from '../net/frame-ledger.js';
import { adviseOnFaults } from '../scenario/advice.js';
import type { RunPlan } from '../scenario/compile.js';
import { type CpuBooks, cpuBooksOf } from './cpu-books.js';
import { type CheckedExpectation, checkExpectations } from './expectations.js';
import { type Fidelity, judge, type Timing } from './fidelity.js';
import { migrationResults } from './migrations.js';
import { byName, type FaultResult, timelineOf } from './timeline.js';

/** Percentages are shares of one core over the measured time, and null if none was measured. */
export interface VmResult extends CpuBooks {
  readonly cpuPercent: number | null;
  readonly turboPercent: number | null;
  /** Runnable, but without a core. */
  readonly stealPercent: number | null;
  readonly ringDrops: number;
  readonly socketDrops: number;
}

export interface HostResult extends CpuBooks {
  readonly contextSwitches: number;
  readonly migrations: number;
  readonly driverDomainPercent: number | null;
}

/** The outcome of one variant. docs/results.md describes each field. */
export interface RunResult {
  readonly variant: string;
  readonly seed: number;
  readonly digest: string;
  /** Present if the run was stopped before its end. */
  readonly partial?: true;
  readonly measuredMs: number;
  readonly workloads: Readonly<Record<string, JsonObject>>;
  readonly vms: Readonly<Record<string, VmResult>>;
  readonly hosts: Readonly<Record<string, HostResult>>;
  /** Present if the scenario has HDFS. */
  readonly hdfs?: Readonly<HdfsFigures>;
  /** Present if the scenario has any, in its order. */
  readonly migrations?: readonly MigrationFigures[];
  readonly frames: Readonly<Record<'sent' | 'duplicated' | 'delivered' | 'dropped', number>> & {
    readonly inFlight: number | null;
  };
  readonly drops: readonly Readonly<Drop>[];
  /** Those that have begun. Present if the run has any fault. */
  readonly faults?: readonly FaultResult[];
  readonly expectations: readonly CheckedExpectation[];
  readonly fidelity: Fidelity;
  readonly warnings: readonly string[];
}

export interface Result {
  readonly format: 1;
  readonly scenario: string;
  /** Present if a run was stopped or failed, or some were never started. */
  readonly partial?: true;
  /** Why a run failed. Its figures are then those of its last snapshot. */
  readonly error?: string;
  readonly runs: readonly RunResult[];
}

/** What the hosts of a run have to say, at its end or along the way. */
export interface Books {
  readonly reports: readonly HostReport[];
  /** On the real clock: how each process kept time, and what went wrong outside the model. */
  readonly timings?: readonly Timing[];
  readonly incidents?: readonly string[];
}

export function assembleResult(plan: RunPlan, registry: Registry, books: Books, partial: boolean): RunResult {
  const reportOf = new Map(books.reports.map((report) => [report.name, report]));
  const reports = plan.hosts.flatMap(({ name }) => reportOf.get(name) ?? []);
  const drops = reports.flatMap((report) => report.drops);
  const closed = reports.every((report) => report.closed);
  // On the real clock, snapshots are not of one instant, so their counts do not add up.
  const frames = { ...countFrames(reports), ...(plan.realClock && !closed && { inFlight: null }) };
  const warnings = [
    ...plan.warnings,
    ...adviseOnFaults(plan),
    ...reports.flatMap((report) => report.warnings ?? []),
    ...drops.flatMap(limitWarning),
  ];
  if (frames.inFlight && closed) {
    warnings.push(`${frames.inFlight} frames had still not landed long after the end, and count as lost.`);
  }
  const fidelity = judge(plan.realClock, books.timings ?? [], books.incidents ?? []);
  warnings.push(...(fidelity.reasons ?? []).map((reason) => `degraded: ${reason}.`));

  const measuredNs = reports.reduce((longest, report) => Math.max(longest, report.measuredNs), 0);
  const faults =
    plan.faults.length > 0 &&
    timelineOf(plan, registry, reports, plan.warmupNs + measuredNs, (message) => warnings.push(message));
  const { migrations, underHdfs } = migrationResults(plan, reports, warnings);
  const figures = {
    measuredMs: milliseconds(measuredNs),
    workloads: summariseWorkloads(plan, registry, reports, warnings),
    ...usageResults(reports),
    ...(plan.hdfs && { hdfs: hdfsFigures(reports, underHdfs) }),
    ...(migrations && { migrations }),
    frames,
  };
  return {
    variant: plan.variant,
    seed: plan.seed,
    digest: digestOf(reports),
    ...(partial && { partial }),
    ...figures,
    drops,
    ...(faults && { faults }),
    expectations: partial
      ? []
      : checkExpectations(plan.expectations, { ...figures, fidelity, faults: byName(faults || []) }),
    fidelity,
    warnings,
  };
}

/** How each VM and host used its cores, over the time that its report covers. */
export function usageResults(reports: readonly HostReport[]): Pick<RunResult, 'vms' | 'hosts'> {
  return {
    vms: Object.fromEntries(reports.flatMap(vmResults)),
    hosts: Object.fromEntries(
      reports.map(({ name, measuredNs, usage: { contextSwitches, migrations, driverDomainNs, accounts } }) => [
        name,
        {
          contextSwitches,
          migrations,
          driverDomainPercent: percentOf(driverDomainNs, measuredNs),
          ...cpuBooksOf(accounts),
        },
      ]),
    ),
  };
}

function hdfsFigures(reports: readonly HostReport[], migrations: HdfsFigures['migrations']): HdfsFigures {
  const sums: Record<string, number> = {};
  for (const [key, count] of reports.flatMap(({ hdfs = {} }) => Object.entries(hdfs)))
    sums[key] = (sums[key] ?? 0) + count;
  return { ...sums, ...(migrations && { migrations }) };
}

function digestOf(reports: readonly HostReport[]): string {
  const digest = new Digest();
  for (const report of reports.toSorted((a, b) => (a.name < b.name ? -1 : 1))) digest.addText(report.digest);
  return digest.hex;
}

function countFrames(reports: readonly HostReport[]): RunResult['frames'] {
  const total = (key: keyof HostReport['frames']): number => reports.reduce((sum, { frames }) => sum + frames[key], 0);
  const [sent, duplicated, delivered, dropped] = [
    total('sent'),
    total('duplicated'),
    total('delivered'),
    total('dropped'),
  ];
  return { sent, duplicated, delivered, dropped, inFlight: sent + duplicated - delivered - dropped };
}

function limitWarning({ at, place, cause, frames }: Drop): string[] {
  // A fault's netem has a limit only where it was given one.
  if (place !== 'netem' || cause !== 'limit' || at.includes('@')) return [];
  return [
    `link ${at}: netem's queue limit, and not its configured loss, dropped ${frames} frames. ` +
      'Delayed frames count towards the limit: raise it, as in "limit 100000", if that is not meant.',
  ];
}

function vmResults({ usage, drops, measuredNs }: HostReport): [string, VmResult][] {
  return usage.vms.map(({ name, runningNs, stolenNs, turboNs }) => {
    const dropsAt = (place: Drop['place']): number =>
      drops.find((drop) => drop.at === name && drop.place === place)?.frames ?? 0;
    return [
      name,
      {
        cpuPercent: percentOf(runningNs, measuredNs),
        turboPercent: percentOf(turboNs, measuredNs),
        stealPercent: percentOf(stolenNs, measuredNs),
        ringDrops: dropsAt('rx-ring'),
        socketDrops: dropsAt('socket'),
        ...cpuBooksOf(usage.accounts?.filter(({ owner }) => owner === name)),
      },
    ];
  });
}

function sideBySide(reports: readonly JsonObject[], warn: (message: string) => void): JsonObject {
  const keys = reports.flatMap((report) => Object.keys(report ?? {}));
  for (const key of new Set(keys.filter((each, index) => keys.indexOf(each) !== index))) {
    warn(`more than one role reports "${key}", and only the last counts: rename one, or give the type a "summarise"`);
  }
  return Object.assign({}, ...reports);
}

function summariseWorkloads(
  plan: RunPlan,
  registry: Registry,
  reports: readonly HostReport[],
  warnings: string[],
): Record<string, JsonObject> {
  const ends = plan.workloads.map((): Record<string, Json> => ({}));
  const open = new Set<number>();
  for (const { roles, closed } of reports) {
    for (const { workloadIndex, role, report } of roles) {
      (ends[workloadIndex] as Record<string, Json>)[role] = report;
      if (!closed) open.add(workloadIndex);
    }
  }
  return Object.fromEntries(
    plan.workloads.flatMap(({ name, type, options }, index) => {
      const definition = registry.workload(type);
      const own = ends[index] as Record<string, Json>;
      const roles = Object.keys(definition.roles).filter((role) => options[role] !== undefined);
      // A snapshot lacks the workloads that have not started.
      if (roles.some((role) => own[role] === undefined)) return [];
      const warn = (message: string): void => void (open.has(index) || warnings.push(`workload ${name}: ${message}.`));
      const figures: JsonObject =
        definition.summarise?.(own, options, warn) ??
        sideBySide(
          roles.map((role) => own[role] as JsonObject),
          warn,
        );
      // Until the books close, a packet on its way cannot be told from a lost one.
      return [[name, open.has(index) && 'lossPercent' in figures ? { ...figures, lossPercent: null } : figures]];
    }),
  );
}
