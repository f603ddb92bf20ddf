import { rounded } from '../engine/json.js';
import type { HdfsClient } from '../storage/hdfs/client.js';
import type { Refusal } from '../storage/hdfs/protocol.js';
import type { Guest } from './workload.js';

/** What the built-in HDFS workloads see of their guest. It is no part of the public interface. */
export interface HdfsGuest extends Guest {
  hdfs(): HdfsClient;
}

/** How many failovers a workload names in its warnings. */
const MOST_NOTES = 3;

/** A workload's piece of work on HDFS: its client, its time, and how it ended. */
export class Job {
  readonly client: HdfsClient;
  startNs: number;
  failovers = 0;
  private readonly notes: string[] = [];
  private finishedNs: number | undefined = undefined;
  private error: string | null = null;

  constructor(protected readonly guest: Guest) {
    this.client = (guest as HdfsGuest).hdfs();
    this.startNs = guest.nowNs;
  }

  /** What happens after the measured time does not count. */
  get measuring(): boolean {
    return this.guest.endedNs === undefined;
  }

  get outcome(): { completed: boolean; error: string | null; notes: string[] } {
    return {
      completed: this.finishedNs !== undefined && this.error === null,
      error: this.error,
      notes: [...this.notes],
    };
  }

  get elapsedNs(): number {
    return (this.finishedNs ?? this.guest.endedNs ?? this.guest.nowNs) - this.startNs;
  }

  throughputMBps(bytes: number): number | null {
    const { elapsedNs } = this;
    return elapsedNs > 0 ? rounded((bytes * 1e3) / elapsedNs, 3) : null;
  }

  failover(message: string): void {
    if (this.measuring && this.failovers++ < MOST_NOTES) this.notes.push(message);
  }

  readonly finish = (failure?: Refusal): void => {
    if (!this.measuring) return;
    this.finishedNs = this.guest.nowNs;
    this.error = failure?.error ?? null;
    this.guest.finish();
  };
}

/** Turns a report's trouble into warnings, and returns its figures. */
export function summariseJob<Report extends Job['outcome']>(
  { notes, ...figures }: Report,
  warn: (message: string) => void,
): Omit<Report, 'notes'> {
  if (figures.error !== null) warn(figures.error);
  else for (const note of notes) warn(`it went on without ${note}`);
  if (figures.error === null && !figures.completed) warn('the run ended before it did: raise the duration');
  return figures;
}
