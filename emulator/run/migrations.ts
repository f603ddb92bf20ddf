import type { HostReport } from '../host/host.js';
import type { MigrationFigures } from '../host/migration/mover.js';
import type { MoveFigures } from '../host/migration/pre-copy.js';
import type { ClusterPlan } from '../host/plan.js';

interface MigrationResults {
  /** Those of the scenario's top-level list. */
  readonly migrations?: readonly MigrationFigures[];
  /** Those under `hdfs`, by VM. */
  readonly underHdfs?: Readonly<Record<string, MoveFigures>>;
}

export function migrationResults(
  { migrations: plans = [] }: ClusterPlan,
  reports: readonly HostReport[],
  warnings: string[],
): MigrationResults {
  const all = reports.flatMap(({ migrations = [] }) => migrations).sort(([a], [b]) => a - b);
  const ended = reports.filter(({ closed }) => closed).flatMap(({ migrations = [] }) => migrations);
  for (const [vm, { completed, error }] of ended.flatMap(([, { vms }]) => Object.entries(vms))) {
    if (!completed) warnings.push(`the migration of ${vm} did not finish: ${error ?? 'the run ended first'}.`);
  }
  const general = all.flatMap(([index, figures]) => (plans[index]?.underHdfs ? [] : figures));
  const moves = all.flatMap(([index, { vms }]) => (plans[index]?.underHdfs ? Object.entries(vms) : []));
  return {
    ...(general.length > 0 && { migrations: general }),
    ...(moves.length > 0 && { underHdfs: Object.fromEntries(moves) }),
  };
}
