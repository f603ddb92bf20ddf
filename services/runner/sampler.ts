import { MILLISECOND } from '../../emulator/engine/time.js';
import type { Registry } from '../../emulator/host/registry.js';
import type { Timeline } from '../../emulator/host/timeline.js';
import type { Cluster } from '../../emulator/run/conductor.js';
import { assembleResult, type Books, type RunResult } from '../../emulator/run/result.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { gaugesOf } from './gauges.js';
import { type Sample, sampleOf } from './sample.js';

const EVERY_MS = 1000;
/** In a very large run, watching must not take more than this share of the time. */
const MOST_SHARE = 0.1;
/** The time that samples by the model's clock may take, however quick the run. */
const ALLOWANCE_MS = 300;
const SHORTEST_STRIDE_NS = 10 * MILLISECOND;
/** A whole timeline is fetched this often, so that each stretch fits its lanes and one message. */
const TRACE_STRIDE_NS = 50 * MILLISECOND;

export interface Sampling {
  /** How many samples to take over a run on the virtual clock, which may be over within a second. */
  readonly points: number;
  /** No stretch of the timeline may be left out. */
  readonly whole: boolean;
  onSample(sample: Sample, soFar: RunResult): void;
  /** A host's schedule since it was last told. */
  onTimeline(host: string, timeline: Timeline): void;
}

/** Decides when to look at the hosts of one run, and looks. */
export class Sampler {
  private books: Books = { reports: [] };
  private readonly startedMs = performance.now();
  private spentMs = 0;
  private dueMs = 0;
  private dueNs = 0;
  private sampledNs = -1;
  private tracedNs = 0;
  private ended = false;
  /** Each ring's peak in the snapshots since the last sample. */
  private readonly peaks = new Map<string, number>();
  private readonly mayEndEarly: boolean;

  constructor(
    private readonly plan: RunPlan,
    private readonly registry: Registry,
    private readonly cluster: Cluster,
    private readonly sampling: Sampling,
  ) {
    this.mayEndEarly = plan.workloads.some(({ type, options }) => registry.workload(type).finite?.(options));
  }

  async checkpoint(nowNs: number): Promise<void> {
    const nowMs = performance.now();
    const affordable = this.spentMs < ALLOWANCE_MS + MOST_SHARE * (nowMs - this.startedMs);
    if (nowMs >= this.dueMs || (nowNs >= this.dueNs && affordable)) await this.sample(nowNs);
    else if (this.sampling.whole && nowNs >= this.tracedNs + TRACE_STRIDE_NS) await this.trace(nowNs);
  }

  /** The measured time ends now. What follows is no part of the timeline. */
  async end(nowNs: number): Promise<void> {
    if (this.plan.watch && nowNs > this.sampledNs) await this.sample(nowNs);
    this.ended = true;
  }

  private async sample(nowNs: number): Promise<void> {
    const { plan, registry, books: earlier } = this;
    const startedMs = performance.now();
    this.books = await this.trace(nowNs);
    const soFar = assembleResult(plan, registry, this.books, true);
    const sample = sampleOf(plan, nowNs, soFar, this.books.reports, earlier.reports);
    this.sampling.onSample({ ...sample, gauges: gaugesOf(plan, this.books.reports, this.peaks) }, soFar);
    this.peaks.clear();
    const tookMs = performance.now() - startedMs;
    this.spentMs += tookMs;
    this.sampledNs = nowNs;
    this.dueMs = startedMs + Math.max(EVERY_MS, tookMs / MOST_SHARE);
    this.dueNs = this.nextPointNs(nowNs);
  }

  private async trace(nowNs: number): Promise<Books> {
    const books = await this.cluster.snapshot();
    this.tracedNs = nowNs;
    for (const { name, readings } of books.reports) {
      if (readings?.timeline && !this.ended) this.sampling.onTimeline(name, readings.timeline);
      for (const [nic, { ringPeakFrames }] of Object.entries(readings?.nics ?? {})) {
        this.peaks.set(nic, Math.max(ringPeakFrames, this.peaks.get(nic) ?? 0));
      }
    }
    return books;
  }

  private nextPointNs(nowNs: number): number {
    const { realClock, openEnded, warmupNs, durationNs, watch } = this.plan;
    if (!watch || realClock || (openEnded && !this.mayEndEarly)) return Infinity;
    if (nowNs < warmupNs) return warmupNs;
    // Nobody knows how soon a finite run will end, so its samples start close together and spread out.
    const strideNs = Math.min(durationNs, this.mayEndEarly ? 4 * (nowNs - warmupNs) : Infinity) / this.sampling.points;
    return nowNs + Math.max(SHORTEST_STRIDE_NS, strideNs);
  }
}
