import type { RunResult } from '../../emulator/run/result.js';
import type { Outcome } from '../sweep/cell.js';
import { type PoolOptions, runCells } from '../sweep/pool.js';
import { Failure, messageOf } from '../system/failure.js';
import type { Claim } from './claim.js';
import { cellOf, runsFrom, runsOf } from './experiments.js';
import { assess, type Finding, type Reproduced } from './finding.js';

interface ReproduceOptions extends Pick<PoolOptions, 'workers' | 'signal'> {
  readonly seeds: number;
  onProgress?(done: number, total: number): void;
  /** Hears of the claims in their order, each as soon as its runs and those of the claims before it are in. */
  onFinding?(finding: Finding): void;
}

/** One run with one seed. Claims that need the same one share it. */
interface Trial {
  readonly run: string;
  readonly seed: number;
  outcome?: Outcome;
}

/** A run that missed its scenario's expectations would give misleading figures, so it counts as failed. */
function resultOf({ run, seed, outcome }: Trial): RunResult {
  const missed = outcome?.run?.expectations.find(({ passed }) => !passed);
  if (outcome?.run && !missed) return outcome.run;
  const cause = missed ? `expected ${missed.check}, got ${missed.actual ?? 'no figure'}` : outcome?.error;
  throw new Failure(`thesis/${run}, seed ${seed}: ${cause}`);
}

function judge(claim: Claim, trialsBySeed: readonly (readonly Trial[])[]): Reproduced {
  try {
    const runs = trialsBySeed.map((trials) => runsFrom(new Map(trials.map((trial) => [trial.run, resultOf(trial)]))));
    return assess(claim, runs);
  } catch (error) {
    return assess(claim, [], messageOf(error));
  }
}

/** A failed run costs only the claims that need it. After an abort, the claims that were not finished are left out. */
export async function reproduce(
  claims: readonly Claim[],
  { seeds, workers, signal, onProgress, onFinding }: ReproduceOptions,
): Promise<Reproduced[]> {
  const byName = new Map<string, Trial>();
  const trialOf = (run: string, seed: number): Trial => {
    const trial = byName.get(`${run} ${seed}`) ?? { run, seed };
    byName.set(`${run} ${seed}`, trial);
    return trial;
  };
  const waiting = claims.map((claim) => ({
    claim,
    trialsBySeed: Array.from({ length: claim.seedless ? 1 : seeds }, (_, index) =>
      runsOf(claim).map((run) => trialOf(run, index + 1)),
    ),
  }));
  const trials = [...byName.values()];
  const reproduced: Reproduced[] = [];
  let done = 0;

  const onOutcome = (outcome: Outcome, index: number): void => {
    (trials[index] as Trial).outcome = outcome;
    for (const { claim, trialsBySeed } of waiting.slice(reproduced.length)) {
      if (trialsBySeed.flat().some((trial) => trial.outcome === undefined)) break;
      const judged = judge(claim, trialsBySeed);
      reproduced.push(judged);
      onFinding?.(judged.finding);
    }
    onProgress?.(++done, trials.length);
  };
  await runCells(
    trials.map(({ run, seed }) => cellOf(run, seed)),
    { workers, signal, onOutcome },
  );
  return reproduced;
}
