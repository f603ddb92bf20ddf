import { MILLISECOND } from '../../emulator/engine/time.js';
import { formatQuantity } from '../../emulator/engine/units.js';
import type { RunResult } from '../../emulator/run/result.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { describePlan } from '../../emulator/scenario/describe.js';
import { compiledOf, type Scenario } from '../runner/scenario.js';
import { Conflict } from '../system/failure.js';

/** A scenario of what happened in one variant's run: its faults as they fell, and its end where it was stopped. */
export function replayOf(scenario: Scenario, run: RunResult): Record<string, unknown> {
  const { plans, registry } = compiledOf(scenario);
  const plan = plans.find(({ variant }) => variant === run.variant) as RunPlan;
  if (run.measuredMs === 0) throw new Conflict('this run has measured nothing yet, so there is nothing to replay');
  const { expect: _expect, variants, speed, ...described } = describePlan(plan, registry);
  const faults = run.faults ?? [];
  const happened = (path: string): boolean => {
    const [head, name] = path.split('.');
    return head !== 'faults' || faults.some((fault) => fault.name === name);
  };
  const cutShort = run.partial === true || plan.openEnded;
  return {
    ...described,
    ...(cutShort && { duration: formatQuantity('time', Math.round(run.measuredMs * MILLISECOND)) }),
    ...(speed !== undefined && speed !== 1 && { speed }),
    faults: faults.map(({ fault }) => fault),
    expect: plan.expectations
      .filter(({ path, bound }) => happened(path) && (!('path' in bound) || happened(bound.path)))
      .map(({ text }) => text),
    variants,
  };
}
