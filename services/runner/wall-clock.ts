import { setTimeout as sleep } from 'node:timers/promises';
import { Histogram } from '../../emulator/engine/histogram.js';
import { MILLISECOND, SECOND } from '../../emulator/engine/time.js';
import type { Timing } from '../../emulator/run/fidelity.js';
import type { RealClock } from '../../emulator/scenario/compile.js';

/** Lateness is also judged over windows this long, so that a long run cannot dilute a bad stretch. */
const WINDOW_NS = 30 * SECOND;

/** Model time as the real clock has it, and the record of how well one process keeps up. */
export class WallClock {
  // Coarse buckets keep a snapshot small.
  private readonly lag = new Histogram(4);
  private readonly lateness = new Histogram(4);
  /** Frames from other processes, and those later than the tolerance: in all, and in the present window. */
  private readonly total = { frames: 0, overdue: 0 };
  private window = { frames: 0, overdue: 0, endNs: WINDOW_NS };
  private worstWindowShare = 0;
  private drops = 0;
  private suspectDrops = 0;
  /** Until this model time, the host's queues may still hold frames that bunched up by being overdue. */
  private bunchedUntilNs = -1;
  private checkedAtNs = 0;

  /** `epochMs` is the reading of `performance.now()` at which model time is zero. */
  constructor(
    private readonly settings: RealClock,
    readonly epochMs: number,
  ) {}

  get nowNs(): number {
    return Math.floor((performance.now() - this.epochMs) * MILLISECOND * this.settings.speed);
  }

  /** The wall time until a model time. */
  msUntil(atNs: number): number {
    return (atNs - this.nowNs) / MILLISECOND / this.settings.speed;
  }

  async reach(atNs: number): Promise<void> {
    while (this.nowNs < atNs) await sleep(Math.ceil(this.msUntil(atNs)));
  }

  /** Notes that what was due at `dueNs` is being done now, and returns the lag. */
  recordLag(dueNs: number): number {
    const lagNs = Math.max(0, this.nowNs - dueNs);
    this.lag.record(lagNs);
    return lagNs;
  }

  /** Notes a frame from another process, which came when the host's time was `hostNs`. */
  recordFrame(dueNs: number, hostNs: number): void {
    if (hostNs >= this.window.endNs) {
      this.worstWindowShare = Math.max(this.worstWindowShare, this.window.overdue / Math.max(1, this.window.frames));
      this.window = { frames: 0, overdue: 0, endNs: hostNs + WINDOW_NS };
    }
    this.total.frames++;
    this.window.frames++;
    if (dueNs >= hostNs) return;
    this.lateness.record(hostNs - dueNs);
    if (hostNs - dueNs <= this.settings.lateToleranceNs) return;
    this.total.overdue++;
    this.window.overdue++;
    this.bunchedUntilNs = Math.max(this.bunchedUntilNs, hostNs + (hostNs - dueNs));
  }

  /** Notes frames that a real kernel is given now. They always come a little after their times, which is only lag. */
  recordHandovers(duesNs: readonly number[]): void {
    const { nowNs } = this;
    for (const dueNs of duesNs)
      this.recordFrame(dueNs, nowNs - dueNs > this.settings.lateToleranceNs ? nowNs : Math.min(nowNs, dueNs));
  }

  /** Notes the host's count of dropped frames, after a turn that took it to `hostNs`. */
  recordDrops(drops: number, hostNs: number): void {
    if (this.checkedAtNs <= this.bunchedUntilNs) this.suspectDrops += drops - this.drops;
    this.drops = drops;
    this.checkedAtNs = hostNs;
  }

  timing(name: string): Timing {
    const { drops, suspectDrops, total } = this;
    const overduePercent = 100 * Math.max(this.worstWindowShare, total.overdue / Math.max(1, total.frames));
    return { name, lag: this.lag.data, lateness: this.lateness.data, overduePercent, drops, suspectDrops };
  }
}
