import { setImmediate } from 'node:timers/promises';
import { firstOnContainers } from '../../emulator/faults/containers.js';
import type { Registry } from '../../emulator/host/registry.js';
import type { Timeline } from '../../emulator/host/timeline.js';
import { conduct } from '../../emulator/run/conductor.js';
import type { Result, RunResult } from '../../emulator/run/result.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { LiveRun, NO_CONTAINERS, type Outside } from '../chaos/live-run.js';
import { BadRequest, Failure, messageOf } from '../system/failure.js';
import type { PlacedCluster, Placement } from './placement.js';
import type { Sample } from './sample.js';
import { Sampler, type Sampling } from './sampler.js';
import { compiledOf, type Scenario } from './scenario.js';
import { laneEntriesOf } from './scene.js';

export interface Progress {
  readonly variant: string;
  /** How much of all the variants' model time has passed, from 0 to 1. */
  readonly fraction: number;
}

export interface RunOptions {
  /** Ends the run early. The result then holds what was measured so far, and is marked `partial`. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** A folder for captures: `VARIANT/NAME.pcap` for each host's wire and each VM's NIC. */
  readonly pcap?: string;
  /** A folder that keeps each datanode's disk as `VARIANT/VM.img`. A run starts from those that are there. */
  readonly images?: string;
}

export interface Observer extends Omit<RunOptions, 'pcap' | 'images'> {
  readonly onPlaced?: (agents: PlacedCluster['agents']) => void;
  /** About once a second, and more often on the virtual clock, with the result so far. */
  readonly onSample?: (sample: Sample, soFar: Result) => void;
  /** Each host's schedule since it was last told. Only the latest of it, unless `wholeTimeline` is set. */
  readonly onTimeline?: (variant: string, host: string, timeline: Timeline) => void;
  readonly wholeTimeline?: boolean;
  /** Is given each variant as it starts, to add and clear its faults. */
  readonly onLive?: (live: LiveRun) => void;
  readonly outside?: (agents: PlacedCluster['agents']) => Outside | undefined;
  readonly onWarning?: (message: string) => void;
}

/** How long the model may keep the thread before signals and timers get a turn. */
const YIELD_EVERY_MS = 10;
/** Samples by the model's clock: for each variant, and for all together, which the store must have room for. */
const POINTS = { each: 60, inAll: 1200 } as const;
/** For a whole timeline: more than a core or a ring comes to between two snapshots. */
const TRACED_LANE_ENTRIES = 50_000;
/** How long a run that was asked to stop waits for its last frames. */
const LANDING_GRACE_MS = 3000;

/** Runs each variant in turn. A Failure of the placement ends up in the result, beside the figures so far. */
export async function execute(scenario: Scenario, placement: Placement, observer: Observer): Promise<Result> {
  const { plans, registry } = compiledOf(scenario);
  const real = observer.outside ? undefined : firstOnContainers(plans);
  if (real) throw new BadRequest(`the fault ${real.name} ${NO_CONTAINERS}`);
  const runs: RunResult[] = [];
  const partialResult = (latest: readonly RunResult[], error?: string): Result => ({
    format: 1,
    scenario: scenario.name,
    partial: true,
    ...(error !== undefined && { error }),
    runs: [...runs, ...latest],
  });

  for (const plan of plans) {
    if (observer.signal?.aborted && runs.length > 0) return partialResult([]);
    let latest: RunResult[] = [];
    const progress = (share: number): void =>
      observer.onProgress?.({ variant: plan.variant, fraction: (runs.length + share) / plans.length });
    try {
      const result = await executeVariant(
        { ...watchedPlan(plan, observer), faults: [...plan.faults] },
        registry,
        placement,
        observer,
        progress,
        {
          points: Math.min(POINTS.each, POINTS.inAll / plans.length),
          whole: observer.wholeTimeline === true,
          onSample(sample, soFar) {
            latest = [soFar];
            observer.onSample?.(sample, partialResult(latest));
          },
          onTimeline: (host, timeline) => observer.onTimeline?.(plan.variant, host, timeline),
        },
      );
      if (result.partial) return partialResult([result]);
      progress(1);
      runs.push(result);
    } catch (error) {
      if (observer.signal?.aborted && error === observer.signal.reason) return partialResult([]);
      if (!(error instanceof Failure)) throw error;
      return partialResult(latest, messageOf(error));
    }
  }
  return { format: 1, scenario: scenario.name, runs };
}

function watchedPlan(plan: RunPlan, { onSample, onTimeline, wholeTimeline }: Observer): RunPlan {
  if (!onSample && !onTimeline) return plan;
  return { ...plan, watch: { laneEntries: wholeTimeline ? TRACED_LANE_ENTRIES : laneEntriesOf(plan) } };
}

async function executeVariant(
  plan: RunPlan,
  registry: Registry,
  placement: Placement,
  observer: Observer,
  progress: (share: number) => void,
  sampling: Sampling,
): Promise<RunResult> {
  const cluster = await placement(plan, registry, (message) => observer.onWarning?.(message), observer.signal);
  let yieldedAtMs = performance.now();
  let giveUpAtMs: number | undefined;
  // Hosts elsewhere can be lost, and the last snapshot is then all that is left of them.
  const sampler = plan.watch || cluster.agents ? new Sampler(plan, registry, cluster, sampling) : undefined;
  const live = observer.onLive && new LiveRun(plan, registry, cluster, observer.outside?.(cluster.agents));

  try {
    observer.onPlaced?.(cluster.agents);
    if (live) observer.onLive?.(live);
    await live?.start();
    await sampler?.checkpoint(0);
    return await conduct(plan, registry, cluster, {
      get stopping() {
        return observer.signal?.aborted === true;
      },
      get impatient() {
        if (!this.stopping) return false;
        giveUpAtMs ??= performance.now() + LANDING_GRACE_MS;
        return performance.now() > giveUpAtMs;
      },
      async checkpoint(nowNs) {
        if (sampler) await sampler.checkpoint(nowNs);
        if (performance.now() - yieldedAtMs >= YIELD_EVERY_MS) {
          progress(nowNs / (plan.warmupNs + plan.durationNs));
          await setImmediate();
          yieldedAtMs = performance.now();
        }
        if (live) await live.checkpoint(nowNs);
      },
      async ending(nowNs) {
        await live?.end();
        await sampler?.end(nowNs);
      },
    });
  } finally {
    await live?.release();
    await cluster.release?.();
  }
}
