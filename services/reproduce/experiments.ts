import { readFileSync } from 'node:fs';
import { unknownName } from '../../emulator/engine/suggest.js';
import type { RunResult } from '../../emulator/run/result.js';
import { Source } from '../../emulator/scenario/source.js';
import { flatten } from '../runner/figures.js';
import { shippedPath } from '../runner/scenario-file.js';
import type { Cell } from '../sweep/cell.js';
import { Failure } from '../system/failure.js';
import type { Claim, Runs } from './claim.js';

interface Experiment {
  readonly file: string;
  readonly scenario: string;
  readonly variants: readonly string[];
}

const experiments = new Map<string, Experiment>();

/** Always the shipped file, whatever the current folder holds. */
function experiment(name: string): Experiment {
  let found = experiments.get(name);
  if (!found) {
    const file = shippedPath(`thesis/${name}`);
    const scenario = readFileSync(file, 'utf8');
    const { value } = new Source(file, scenario);
    const variants = Object.keys((value as { variants?: object }).variants ?? { default: {} });
    found = { file, scenario, variants };
    experiments.set(name, found);
  }
  return found;
}

/** Every run that a claim needs, as `SCENARIO/VARIANT`. */
export function runsOf(claim: Claim): string[] {
  return claim.runs.flatMap((name) =>
    name.includes('/') ? name : experiment(name).variants.map((variant) => `${name}/${variant}`),
  );
}

export function cellOf(run: string, seed: number): Cell {
  const [name = '', variant = ''] = run.split('/');
  const { file, scenario } = experiment(name);
  return { file, scenario, variant, seed };
}

export function runsFrom(results: ReadonlyMap<string, RunResult>): Runs {
  const result = (run: string): RunResult => {
    const found = results.get(run);
    if (!found) throw new Failure(unknownName('run', run, [...results.keys()]));
    return found;
  };
  return {
    result,
    figure(run, path) {
      const value = flatten(result(run)).get(path);
      if (typeof value !== 'number') throw new Failure(`${run} gave no figure for ${path}`);
      return value;
    },
  };
}
