import { BadValue, formatQuantity, parseQuantity } from '../engine/units.js';
import type { FaultOptionValues } from '../faults/fault.js';
import type { FaultPlan } from '../faults/schedule.js';
import type { Registry } from '../host/registry.js';
import { FaultChecker, type FaultContext } from './fault-checker.js';
import { type COMMON_FAULT_OPTIONS, RANDOM } from './fault-schema.js';
import { NAME } from './fields.js';
import { LIMITS } from './limits.js';
import type { Typed } from './option-fields.js';
import type { Mistake } from './problem.js';
import { drawFaults } from './random-faults.js';

/**
 * Checks, names and times new faults for a run, beside those that it has. Their `at` counts from `baseNs`. The paths
 * of the mistakes begin with the index in `inputs`.
 */
export function resolveFaults(
  inputs: readonly Typed[],
  plan: FaultContext,
  baseNs: number,
  registry: Registry,
  mistakes: Mistake[],
): FaultPlan[] {
  if (inputs.length === 0) return [];
  const checker = new FaultChecker(plan, registry);
  const lastNs = plan.warmupNs + plan.durationNs;
  const taken = new Set(plan.faults.flatMap(({ name, group = name }) => [name, group]));
  const chosen = new Set(inputs.map(({ options }) => options.name as unknown));
  const fresh = (stem: string): string => {
    let number = 1;
    while (taken.has(stem + number) || chosen.has(stem + number)) number++;
    taken.add(stem + number);
    return stem + number;
  };

  const faults = inputs.flatMap(({ type, options: all }, index): FaultPlan[] => {
    const refuse = (key: string, message: string): never[] => {
      mistakes.push({ path: key === '' ? [index] : [index, key], message });
      return [];
    };
    const { name: given, at = 0, for: length, ...rest } = all as FaultOptionValues<typeof COMMON_FAULT_OPTIONS>;
    const options = rest as FaultOptionValues;
    if (given !== undefined && !NAME.test(given)) {
      return refuse('name', 'it starts with a letter and has up to 63 letters, digits, "-" and "_": rename it');
    }
    if (given !== undefined && taken.has(given)) return refuse('name', `another fault is called "${given}": rename it`);
    const name = given ?? fresh(type);
    taken.add(name);
    const startNs = baseNs + at;
    if (startNs >= lastNs) {
      const duration = formatQuantity('time', plan.durationNs);
      return refuse('at', `it would never happen: give a time within the duration of ${duration}`);
    }

    if (type !== RANDOM.type) {
      const wrong = checker.mistakesIn({ type, options: rest });
      for (const [key, message] of wrong) refuse(key, message);
      const { lasts } = registry.fault(type);
      const lengthNs = length ?? (lasts === undefined ? undefined : parseQuantity('time', lasts));
      return [{ name, type, options, startNs, ...(lengthNs !== undefined && { endNs: startNs + lengthNs }) }];
    }
    if (length === undefined && plan.openEnded) return refuse('', 'this run has no end, so give the schedule a "for"');
    try {
      const span = { name, seed: plan.seed, spanNs: Math.min(length ?? Infinity, lastNs - startNs) };
      return drawFaults(rest as FaultOptionValues<typeof RANDOM.options>, span, checker, registry).map((drawn) => ({
        name: fresh(`${name.slice(0, 57)}-`),
        type: drawn.type,
        options: drawn.options as FaultOptionValues,
        startNs: startNs + drawn.offsetNs,
        endNs: startNs + drawn.offsetNs + drawn.lengthNs,
        group: name,
      }));
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      return refuse('', error.message);
    }
  });
  if (plan.faults.length + faults.length > LIMITS.faults) {
    mistakes.push({ path: [], message: `a run takes ${LIMITS.faults} faults at most: give fewer, or start another` });
  }
  return faults;
}
