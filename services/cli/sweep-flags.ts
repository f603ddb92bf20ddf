import type { ScenarioFlags } from './scenario-flags.js';
import type { NatsFlags } from './service-flags.js';

/** A larger grid needs confirming. */
export const USUAL_CELLS = 1000;
export const MOST_CELLS = 100_000;

export interface SweepFlags extends ScenarioFlags {
  readonly vary?: readonly string[];
  readonly seeds: number;
  readonly figure?: readonly string[];
  readonly workers?: number;
  readonly out?: string;
  readonly json?: boolean;
  readonly yes?: boolean;
  readonly cluster?: string | true;
  readonly creds?: string;
}

export interface WorkerFlags extends ScenarioFlags, NatsFlags {
  readonly workers: number;
  readonly sources?: string;
  readonly tethered?: boolean;
}
