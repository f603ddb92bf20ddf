import { BadValue } from '../engine/units.js';
import type { Registry } from '../host/registry.js';
import type { RunPlan } from '../scenario/compile.js';
import type { Mistake } from '../scenario/problem.js';
import { EmbeddedCluster } from './embedded.js';
import { figureAt } from './expectations.js';
import { assembleResult } from './result.js';
import { byName, timelineOf } from './timeline.js';

/** Finds the lines of `expect` that name no figure, from the result of a run that takes no time. */
export function unknownFigures(plan: RunPlan, registry: Registry): Mistake[] {
  if (plan.expectations.length === 0) return [];
  const cluster = new EmbeddedCluster(plan, registry);
  cluster.endMeasurement(0);
  const books = cluster.close();
  const faults = byName(timelineOf(plan, registry, books.reports, Infinity, () => {}));
  const { measuredMs, workloads, vms, hosts, hdfs, migrations, frames, fidelity } = assembleResult(
    plan,
    registry,
    books,
    true,
  );
  return plan.expectations.flatMap(({ path, bound }, index) => {
    try {
      for (const each of 'path' in bound ? [path, bound.path] : [path])
        figureAt(
          {
            workloads,
            vms,
            hosts,
            ...(hdfs && { hdfs }),
            ...(migrations && { migrations }),
            frames,
            faults,
            fidelity,
            measuredMs,
          },
          each,
        );
      return [];
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      return { path: ['expect', index], message: error.message };
    }
  });
}
