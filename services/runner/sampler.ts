import { MILLISECOND } from '../../emulator/engine/time.js';
import type { Registry } from '../../emulator/host/registry.js';
import type { Timeline } from '../../emulator/host/timeline.js';
import { awaitedWorkloads, type Cluster } from '../../emulator/run/conductor.js';
import { assembleResult, type Books, type RunResult } from '../../emulator/run/result.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { gaugesOf } from './gauges.js';
import { type Sample, sampleOf } from './sample.js';

const EVERY_MS = 1000;
/** A fault's start or end gets a sample of its own, so that none mixes before with after, and another this soon. */
const AFTER_CHANGE_MS = 180;
/** However thick the faults come. */
const LEAST_GAP_MS = 100;
/** In a very large run, watching must not take more than this share of the time. */
const MOST_SHARE = 0.1;
/** By the model's clock, a run takes fewer samples once they would hold more VMs and workloads than this in all. */
const MOST_ENTRIES = 30_000;
const FEWEST_POINTS = 10;
/** Two rounds of four 30 ms slices. Shorter samples show only whose turn it was. */
const STEADY_STRIDE_NS = 240 * MILLISECOND;
const FIRST_STRIDE_NS = 20 * MILLISECOND;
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
  private dueMs = 0;
  /** No sample is taken before this for the sake of a change, so that changes take half of the time at most. */
  private restedMs = 0;
  /** The starts and ends of faults up to the last sample. */
  private changes = 0;
  private dueNs = 0;
  private sampledNs = -1;
  private tracedNs = 0;
  private ended = false;
  /** Each ring's peak in the snapshots since the last sample. */
  private readonly peaks = new Map<string, number>();
  private readonly mayEndEarly: boolean;
  private readonly points: number;

  constructor(
    private readonly plan: RunPlan,
    private readonly registry: Registry,
    private readonly cluster: Cluster,
    private readonly sampling: Sampling,
  ) {
    this.mayEndEarly = awaitedWorkloads(plan, registry) !== undefined;
    const entries = plan.hosts.reduce((sum, { guests }) => sum + guests.length, plan.workloads.length);
    this.points = Math.min(sampling.points, Math.max(FEWEST_POINTS, MOST_ENTRIES / entries));
  }

  async checkpoint(nowNs: number): Promise<void> {
    const nowMs = performance.now();
    const rested = nowMs >= this.restedMs || (!this.plan.realClock && this.plan.faults.length <= this.points);
    if (nowMs >= this.dueMs || nowNs >= this.dueNs || (rested && this.changesBy(nowNs) !== this.changes))
      await this.sample(nowNs);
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
    const changes = this.changesBy(nowNs);
    this.books = await this.trace(nowNs);
    const soFar = assembleResult(plan, registry, this.books, true);
    const sample = sampleOf(plan, nowNs, soFar, this.books.reports, earlier.reports);
    this.sampling.onSample({ ...sample, gauges: gaugesOf(plan, this.books.reports, this.peaks) }, soFar);
    this.peaks.clear();
    const tookMs = performance.now() - startedMs;
    const changed = changes !== this.changes;
    this.changes = changes;
    this.sampledNs = nowNs;
    this.restedMs = startedMs + Math.max(LEAST_GAP_MS, 2 * tookMs);
    this.dueMs = changed
      ? Math.max(this.restedMs, startedMs + AFTER_CHANGE_MS)
      : startedMs + Math.max(EVERY_MS, tookMs / MOST_SHARE);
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

  private changesBy(nowNs: number): number {
    let count = 0;
    for (const { startNs, endNs = Infinity } of this.plan.watch ? this.plan.faults : []) {
      count += Number(startNs <= nowNs) + Number(endNs <= nowNs);
    }
    return count;
  }

  private nextPointNs(nowNs: number): number {
    const { realClock, openEnded, warmupNs, durationNs, watch } = this.plan;
    if (!watch || realClock || (openEnded && !this.mayEndEarly)) return Infinity;
    if (nowNs < warmupNs) return warmupNs;
    const strideNs = Math.max(durationNs / this.points, Math.min(STEADY_STRIDE_NS, durationNs / FEWEST_POINTS));
    // Nobody knows how soon a finite run will end, so its samples start close together and spread out.
    const earlyNs = Math.max(FIRST_STRIDE_NS, (6 * (nowNs - warmupNs)) / this.points);
    return nowNs + (this.mayEndEarly ? Math.min(strideNs, earlyNs) : strideNs);
  }
}
