import type { EventLoop, Timer } from '../engine/event-loop.js';
import type { FaultOptionValues, Undo } from './fault.js';

/** One fault of a run. Its times count from the start of the warm-up. */
export interface FaultPlan {
  readonly name: string;
  readonly type: string;
  readonly options: FaultOptionValues;
  readonly startNs: number;
  /** Absent if it never ends. One that was cleared before it began ends at its start, and does nothing. */
  readonly endNs?: number;
  /** It was added during the run. */
  readonly live?: true;
  /** The random schedule that it was drawn by. */
  readonly group?: string;
}

export function happens({ startNs, endNs = Infinity }: FaultPlan): boolean {
  return endNs > startNs;
}

export interface FaultEvents {
  start(fault: FaultPlan): Undo;
  /** A period has begun, with the end of these faults or the start of others. */
  periodBegan(ended: readonly FaultPlan[]): void;
}

/**
 * Starts and ends one host's faults. They go ahead of all else in their instant, ends first, so it makes no
 * difference whether a fault was in the scenario or was added at that very time.
 */
export class FaultSchedule {
  /** The start of the run, and each start or end of a fault so far. */
  readonly periodsNs = [0];
  readonly onsetsNs: number[] = [];
  /** For each period, the names of the faults under way. */
  readonly conditions = new Map([[0, '']]);
  /** Those that have not ended, in the order of the plan. */
  private readonly pending = new Map<string, FaultPlan>();
  private readonly undos = new Map<string, Undo>();
  private readonly over = new Set<string>();
  private readonly timer: Timer;
  private measuring = true;

  constructor(
    private readonly loop: EventLoop,
    private readonly events: FaultEvents,
  ) {
    this.timer = loop.firstTimer(() => this.fire());
  }

  /** Adds faults, or changes the ends of those of the same names. Saying the same twice does no harm. */
  amend(faults: readonly FaultPlan[]): void {
    for (const fault of faults) {
      if (this.over.has(fault.name)) continue;
      if (happens(fault) || this.undos.has(fault.name)) this.pending.set(fault.name, fault);
      else this.pending.delete(fault.name);
    }
    this.arm();
  }

  /** No more begin. Those under way still end on time. */
  endMeasurement(): void {
    this.measuring = false;
    for (const name of this.pending.keys()) if (!this.undos.has(name)) this.pending.delete(name);
    this.arm();
  }

  private arm(): void {
    let nextNs = Infinity;
    for (const { name, startNs, endNs = Infinity } of this.pending.values()) {
      nextNs = Math.min(nextNs, this.undos.has(name) ? endNs : this.measuring ? startNs : Infinity);
    }
    if (nextNs === Infinity) this.timer.cancel();
    // On the real clock, word of a fault can come a little late.
    else this.timer.set(Math.max(nextNs, this.loop.nowNs));
  }

  private fire(): void {
    const { pending, undos } = this;
    const { nowNs } = this.loop;
    const ended: FaultPlan[] = [];
    for (const [name, undo] of undos) {
      const fault = pending.get(name) as FaultPlan;
      const { endNs = Infinity } = fault;
      if (endNs > nowNs) continue;
      undo();
      undos.delete(name);
      pending.delete(name);
      this.over.add(name);
      if (this.measuring) insert(this.periodsNs, endNs);
      ended.push(fault);
    }
    for (const fault of this.measuring ? pending.values() : []) {
      if (undos.has(fault.name) || fault.startNs > nowNs) continue;
      insert(this.periodsNs, fault.startNs);
      insert(this.onsetsNs, fault.startNs);
      undos.set(fault.name, this.events.start(fault));
    }
    if (this.measuring) {
      this.conditions.set(this.periodsNs.at(-1) as number, [...undos.keys()].join());
      this.events.periodBegan(ended);
    }
    this.arm();
  }
}

function insert(timesNs: number[], atNs: number): void {
  const index = timesNs.findLastIndex((each) => each <= atNs);
  if (timesNs[index] !== atNs) timesNs.splice(index + 1, 0, atNs);
}
