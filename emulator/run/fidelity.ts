import { type Distribution, Histogram, type HistogramData, milliseconds } from '../engine/histogram.js';
import { formatQuantity } from '../engine/units.js';
import type { RealClock } from '../scenario/compile.js';

/** The share of frames between hosts that may be later than the tolerance. */
const MOST_LATE_PERCENT = 1;
/** The share of a host's drops that lateness may have caused. */
const MOST_SUSPECT_PERCENT = 10;
/** The share of their vCPU time that a VM's real programs may lose for want of a real core. */
const MOST_STARVED_PERCENT = 10;

/** How well one process kept to the real clock. Times are model time. */
export interface Timing {
  /** The host, or whatever else the process ran. */
  readonly name: string;
  /** How far behind the clock it was, at each turn of its loop. */
  readonly lag: HistogramData;
  /** For frames from other processes that came when the host was past their due time: by how much. */
  readonly lateness: HistogramData;
  /** The share of frames that were later than the tolerance, over the run or its worst stretch. */
  readonly overduePercent: number;
  /** The frames that the host dropped, and how many of them just after such frames came in a bunch. */
  readonly drops: number;
  readonly suspectDrops: number;
  /** For each Linux VM: the vCPU time that its programs were given, and how much they spent waiting for a real core. */
  readonly starvation?: readonly { readonly vm: string; readonly givenNs: number; readonly lostNs: number }[];
}

export interface Fidelity {
  readonly verdict: 'exact' | 'ok' | 'degraded';
  /** The rest is there on the real clock only. */
  readonly lagMs?: Distribution;
  readonly lateFrames?: number;
  readonly lateMs?: Distribution;
  /** Why the verdict is `degraded`. */
  readonly reasons?: readonly string[];
}

/** `incidents` are things that went wrong outside the model, each of which degrades a run. */
export function judge(
  clock: RealClock | undefined,
  timings: readonly Timing[],
  incidents: readonly string[],
): Fidelity {
  if (clock === undefined) return { verdict: 'exact' };
  const lag = new Histogram();
  const lateness = new Histogram();
  const reasons = [...incidents];
  for (const { name, overduePercent, drops, suspectDrops, ...timing } of timings) {
    lag.merge(timing.lag);
    lateness.merge(timing.lateness);
    if (timing.lag.maxNs > clock.lagToleranceNs) {
      const tolerance = formatQuantity('time', clock.lagToleranceNs);
      reasons.push(
        `${name} fell ${milliseconds(timing.lag.maxNs).toFixed(1)} ms behind the clock, past tolerance.lag of ${tolerance}`,
      );
    }
    if (100 * suspectDrops > MOST_SUSPECT_PERCENT * drops) {
      reasons.push(`${name} dropped ${suspectDrops} of its ${drops} lost frames just after late ones came in a bunch`);
    }
    for (const { vm, givenNs, lostNs } of timing.starvation ?? []) {
      if (lostNs <= clock.lagToleranceNs || 100 * lostNs <= MOST_STARVED_PERCENT * givenNs) continue;
      reasons.push(
        `the programs in ${vm} waited for a real core for ${((100 * lostNs) / givenNs).toFixed(0)}% of their vCPU time, ` +
          'so they ran too slowly and its cpuPercent is too high',
      );
    }
    if (overduePercent > MOST_LATE_PERCENT) {
      const tolerance = formatQuantity('time', clock.lateToleranceNs);
      reasons.push(
        `${overduePercent.toFixed(1)}% of the frames for ${name} were later than tolerance.late of ${tolerance}`,
      );
    }
  }
  return {
    verdict: reasons.length > 0 ? 'degraded' : 'ok',
    lagMs: lag.distributionMs(),
    lateFrames: lateness.count,
    lateMs: lateness.distributionMs(),
    reasons,
  };
}
