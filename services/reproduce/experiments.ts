import { readFileSync } from 'node:fs';
import { unknownName } from '../../emulator/engine/suggest.js';
import type { RunResult } from '../../emulator/run/result.js';
import { flatten } from '../runner/figures.js';
import { compileText, type LoadOptions, type Scenario } from '../runner/scenario.js';
import { shippedPath } from '../runner/scenario-file.js';
import { Failure } from '../system/failure.js';
import type { Claim, Runs } from './claim.js';

/** Always the shipped file, whatever the current folder holds. */
export function loadExperiment(name: string, options: LoadOptions = {}): Scenario {
  const path = shippedPath(`thesis/${name}`);
  return compileText(path, readFileSync(path, 'utf8'), options);
}

const variantsByScenario = new Map<string, readonly string[]>();

/** Every run that a claim needs, as `SCENARIO/VARIANT`. */
export function runsOf(claim: Claim): string[] {
  return claim.runs.flatMap((name) => {
    if (name.includes('/')) return name;
    const variants = variantsByScenario.get(name) ?? loadExperiment(name).variants;
    variantsByScenario.set(name, variants);
    return variants.map((variant) => `${name}/${variant}`);
  });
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
