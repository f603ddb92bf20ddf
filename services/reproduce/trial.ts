import type { RunResult } from '../../emulator/run/result.js';
import { run } from '../runner/run.js';
import { Failure } from '../system/failure.js';
import { loadExperiment } from './experiments.js';

/** One variant of one experiment, with one seed. */
export interface Trial {
  /** `SCENARIO/VARIANT`. */
  readonly run: string;
  readonly seed: number;
}

/** Rejects unless the run was whole and met its scenario's expectations, since its figures would mislead. */
export async function runTrial(trial: Trial): Promise<RunResult> {
  const [name = '', variant = ''] = trial.run.split('/');
  const { runs, error } = await run(loadExperiment(name, { variants: [variant], seed: trial.seed }));
  const [result] = runs;
  if (error !== undefined || !result) throw new Failure(error ?? 'it gave no result');
  const missed = result.expectations.find(({ passed }) => !passed);
  if (missed) throw new Failure(`expected ${missed.check}, got ${missed.actual ?? 'no figure'}`);
  return result;
}
