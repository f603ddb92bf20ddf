import type { RunResult } from '../../emulator/run/result.js';
import { messageOf } from '../system/failure.js';
import type { Claim, Runs } from './claim.js';
import { runsFrom, runsOf } from './experiments.js';
import { assess, type Reproduced } from './finding.js';
import type { Trial } from './trial.js';

export interface ReproduceOptions {
  readonly seeds: number;
  /** Every trial is asked for at once, so this must queue them. */
  perform(trial: Trial): Promise<RunResult>;
  onProgress?(done: number, total: number): void;
}

/** Starts every claim. Each promise resolves when that claim's runs are in, and a failed run costs only its claims. */
export function reproduce(
  claims: readonly Claim[],
  { seeds, perform, onProgress }: ReproduceOptions,
): Promise<Reproduced>[] {
  const started = new Map<string, Promise<RunResult>>();
  let done = 0;
  const resultOf = (run: string, seed: number): Promise<RunResult> => {
    const name = `thesis/${run}, seed ${seed}`;
    const result =
      started.get(name) ??
      perform({ run, seed })
        .catch((error) => Promise.reject(new Error(`${name}: ${messageOf(error)}`)))
        .finally(() => onProgress?.(++done, started.size));
    started.set(name, result);
    return result;
  };
  const runsAt = async (names: readonly string[], seed: number): Promise<Runs> =>
    runsFrom(new Map(await Promise.all(names.map(async (run) => [run, await resultOf(run, seed)] as const))));

  return claims.map(async (claim) => {
    try {
      const names = runsOf(claim);
      const each = Array.from({ length: claim.seedless ? 1 : seeds }, (_, index) => runsAt(names, index + 1));
      return assess(claim, await Promise.all(each));
    } catch (error) {
      return assess(claim, [], messageOf(error));
    }
  });
}
