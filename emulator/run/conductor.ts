import { HOUR, MILLISECOND, MINUTE } from '../engine/time.js';
import type { FaultPlan } from '../faults/schedule.js';
import type { Registry } from '../host/registry.js';
import type { RunPlan } from '../scenario/compile.js';
import { inBackground } from '../workloads/command.js';
import { assembleResult, type Books, type RunResult } from './result.js';

/** Sums over all hosts. */
export interface ClusterStatus {
  readonly finishedWorkloads: number;
  readonly framesUnderWay: number;
}

/** The hosts of one run, wherever they are. */
export interface Cluster {
  /** The least step that is worth its cost, where no workload needs a closer watch. */
  readonly strideNs?: number;
  /** Runs every event before `untilNs` on every host, and none after. */
  advance(untilNs: number): ClusterStatus | Promise<ClusterStatus>;
  /** Adds faults, or changes when they end. None of their new times lies before the time last advanced to. */
  amend(faults: readonly FaultPlan[]): void | Promise<void>;
  endMeasurement(atNs: number): void | Promise<void>;
  /** The books at the time last advanced to. Taking them changes nothing. */
  snapshot(): Books | Promise<Books>;
  close(): Books | Promise<Books>;
}

export interface Supervisor {
  /** Asks to end the measured time now. */
  readonly stopping: boolean;
  /** Asks not to wait any longer for the last frames to land. */
  readonly impatient?: boolean;
  /** Called at each checkpoint. The run waits for it, which is the caller's chance to yield. */
  checkpoint(nowNs: number): void | Promise<void>;
  /** Called once, just before the measured time ends. */
  ending?(nowNs: number): void | Promise<void>;
}

/**
 * All hosts stop together at multiples of this. A run can end early only there, which is why its end does not
 * depend on where the hosts are.
 */
const CHECKPOINT_NS = 10 * MILLISECOND;

/** How many workloads end the run by finishing. Undefined if it lasts its whole duration. */
export function awaitedWorkloads(plan: RunPlan, registry: Registry): number | undefined {
  const awaited = plan.workloads
    .map(({ type, options }) => ({ definition: registry.workload(type), options }))
    .filter(({ definition, options }) => !inBackground(definition, options));
  const finite = awaited.length > 0 && awaited.every(({ definition, options }) => definition.finite?.(options));
  return finite ? awaited.length : undefined;
}

/** Takes a run through its warm-up, its measured time and the landing of its last frames. */
export async function conduct(
  plan: RunPlan,
  registry: Registry,
  cluster: Cluster,
  supervisor: Supervisor,
): Promise<RunResult> {
  const awaited = awaitedWorkloads(plan, registry);
  const finite = awaited !== undefined;
  const lastNs = plan.warmupNs + plan.durationNs;
  const strideNs = finite ? CHECKPOINT_NS : (cluster.strideNs ?? CHECKPOINT_NS);

  let nowNs = 0;
  let status: ClusterStatus = { finishedWorkloads: 0, framesUnderWay: 0 };
  const over = (): boolean => nowNs === lastNs || (finite && status.finishedWorkloads >= awaited);
  while (!over() && !supervisor.stopping) {
    nowNs = Math.min(nowNs + strideNs, lastNs);
    status = await cluster.advance(nowNs);
    await supervisor.checkpoint(nowNs);
  }
  // Being stopped is how an open-ended run is meant to end.
  const partial = !over() && !(plan.openEnded && nowNs > plan.warmupNs);
  const endNs = nowNs;
  await supervisor.ending?.(endNs);
  await cluster.endMeasurement(endNs);
  status = await cluster.advance(endNs);
  // Only a socket that nobody reads should use this up.
  const longestLandingNs = plan.realClock ? MINUTE * Math.max(1, plan.realClock.speed) : HOUR;

  while (status.framesUnderWay > 0 && nowNs - endNs < longestLandingNs) {
    // Frames that are still on their way cannot be told from lost ones, so the books stay open.
    if (supervisor.impatient) return assembleResult(plan, registry, await cluster.snapshot(), true);
    nowNs += CHECKPOINT_NS;
    status = await cluster.advance(nowNs);
    await supervisor.checkpoint(endNs);
  }
  return assembleResult(plan, registry, await cluster.close(), partial);
}
