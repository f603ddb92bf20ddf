import { createHash } from 'node:crypto';
import type { Plugin, Registry } from '../../emulator/host/registry.js';
import { unknownFigures } from '../../emulator/run/rehearsal.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { parsePath } from '../../emulator/scenario/overrides.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { compiledOf, compileText } from '../runner/scenario.js';
import type { Submission } from '../store/store.js';
import { type Axis, combinations, labelOf } from './axes.js';
import type { Cell } from './cell.js';

export interface Design {
  readonly submission: Submission;
  readonly axes: readonly Axis[];
  /** How many seeds each point gets, counting up from the scenario's own. */
  readonly seeds: number;
  /** The figures that the user asked to see. */
  readonly figures: readonly string[];
  readonly plugins: readonly Plugin[];
  /** Of the model and the plugins. */
  readonly fingerprint: string;
}

/** A cell, under a name that changes with anything that could change its result. */
export interface KeyedCell extends Cell {
  readonly key: string;
  readonly seed: number;
}

/** One variant, with one value from each axis. */
export interface Point {
  readonly variant: string;
  readonly values: readonly unknown[];
  /** One for each seed. */
  readonly cells: readonly KeyedCell[];
}

export interface Grid {
  readonly scenario: string;
  readonly axes: readonly Axis[];
  readonly seeds: number;
  readonly points: readonly Point[];
  /** The names of the faults that every seed has. One seed's third random fault has nothing to do with another's. */
  readonly faults: ReadonlySet<string>;
  /** What is known before anything runs. */
  readonly warnings: readonly string[];
}

/** The number of cells, from a look at the first point alone. */
export function sizeOf(design: Design): number {
  const first = design.axes.map(({ values }) => values[0]);
  const variants = compileAt(design, first).plans.length;
  return design.axes.reduce((size, { values }) => size * values.length, variants * design.seeds);
}

/** Checks every point, and every figure asked for. Throws a ScenarioError for bad input. */
export function gridOf(design: Design): Grid {
  const { submission, axes, seeds, fingerprint } = design;
  const points: Point[] = [];
  const warnings = new Set<string>();
  const named = new Set<string>();
  /** Variants may differ in their figures, so one point that has a figure is enough. */
  const doubts = new Map<string, string | undefined>(design.figures.map((figure) => [figure, undefined]));
  let scenario: string | undefined;
  for (const values of combinations(axes)) {
    const { plans, registry, set } = compileAt(design, values);
    for (const plan of plans) {
      refuseUnbounded(plan, submission.file);
      if (!Number.isSafeInteger(plan.seed + (seeds - 1))) {
        const message = `${seeds} seeds from here would pass ${Number.MAX_SAFE_INTEGER}: start from a lower one`;
        throw new ScenarioError([{ source: '--seeds', key: `seed ${plan.seed}`, message }]);
      }
      scenario ??= plan.scenario;
      for (const warning of plan.warnings) warnings.add(warning);
      const faults = plan.faults.filter(({ group }) => group === undefined);
      for (const { name } of faults) named.add(name);
      for (const [path, doubt] of doubts) {
        const mistake = mistakeIn(path, { ...plan, faults }, registry);
        if (mistake) doubts.set(path, doubt ?? adviceOn(path, plan, registry) ?? mistake);
        else doubts.delete(path);
      }
      // Two random schedules may draw the same faults from the first seed, and others from the next.
      const stem = hashOf([fingerprint, { ...plan, seed: 0, faults: plan.faultsAsWritten ?? plan.faults }]);
      const common = { file: submission.file, scenario: submission.scenario, set, variant: plan.variant };
      const cells = Array.from({ length: seeds }, (_, index) => {
        const seed = plan.seed + index;
        return { ...common, seed, key: `${stem}-${seed}` };
      });
      points.push({ variant: plan.variant, values, cells });
    }
  }
  if (doubts.size > 0)
    throw new ScenarioError([...doubts].map(([key, message = '']) => ({ source: '--figure', key, message })));
  for (const warning of idleAxes(axes, points)) warnings.add(warning);
  return { scenario: scenario as string, axes, seeds, points, faults: named, warnings: [...warnings] };
}

function mistakeIn(path: string, plan: RunPlan, registry: Registry): string | undefined {
  const expectation = { text: path, path, comparison: '<', bound: { constant: 0 } } as const;
  return unknownFigures({ ...plan, expectations: [expectation] }, registry)[0]?.message;
}

/** The table of `run` shows a workload's figures without the start of their path, so that is how people type them. */
function adviceOn(path: string, plan: RunPlan, registry: Registry): string | undefined {
  const guesses = [`workloads.${path}`, ...plan.workloads.slice(0, 5).map(({ name }) => `workloads.${name}.${path}`)];
  const whole = guesses.find((guess) => mistakeIn(guess, plan, registry) === undefined);
  return whole && `give the whole path, as in ${whole}`;
}

/** A flat line would otherwise pass for a finding. */
function idleAxes(axes: readonly Axis[], points: readonly Point[]): string[] {
  return axes.flatMap(({ path, values }, index) => {
    const placeOf = (point: Point): string => JSON.stringify([point.variant, point.values.toSpliced(index, 1)]);
    const runs = new Set(points.map((point) => placeOf(point) + point.cells[0]?.key));
    if (values.length === 1 || runs.size > new Set(points.map(placeOf)).size) return [];
    return `every value of ${path} gives the same scenario. Another flag may undo it, or its variant may be left out.`;
  });
}

export function hashOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}

/** Such as `hosts.xen.cores=2, duration=5s`. */
export function settingsText(axes: readonly Axis[], values: readonly unknown[]): string {
  return axes.map(({ path }, index) => `${path}=${labelOf(values[index])}`).join(', ');
}

function compileAt(
  { submission, axes, plugins }: Design,
  values: readonly unknown[],
): ReturnType<typeof compiledOf> & { set: Record<string, unknown> } {
  const { file, scenario, variants, seed } = submission;
  const varied = axes.map(({ path }, index): [string, unknown] => [path, values[index]]);
  // A whole mapping is set before the keys inside it, so that neither flag undoes the other.
  const depthOf = ([path]: [string, unknown]): number => parsePath(path).join('.').split('.').length;
  const set = Object.fromEntries(
    [...Object.entries(submission.set ?? {}), ...varied].sort((a, b) => depthOf(a) - depthOf(b)),
  );
  try {
    return { ...compiledOf(compileText(file, scenario, { set, variants, seed, plugins })), set };
  } catch (error) {
    if (!(error instanceof ScenarioError) || axes.length === 0) throw error;
    const fixed = (key: string): boolean => Object.hasOwn(submission.set ?? {}, key);
    const isVaried = (key: string): boolean =>
      !fixed(key) && axes.some(({ path }) => key === path || key.startsWith(`${path}.`) || key.startsWith(`${path}[`));
    throw new ScenarioError(
      error.problems.map((problem) => ({
        ...problem,
        source: problem.source === '--set' && isVaried(problem.key) ? '--vary' : problem.source,
        message: `${problem.message} (with ${settingsText(axes, values)})`,
      })),
    );
  }
}

function refuseUnbounded({ realClock, openEnded, hosts }: RunPlan, source: string): void {
  if (realClock) {
    const fix = hosts.some(({ guests }) => guests.some((guest) => guest.linux))
      ? 'Linux guests need one, so call "hyperbed run" for each point in turn'
      : 'add --set clock=virtual';
    const message = `a sweep fills every core, which would distort a real clock: ${fix}`;
    throw new ScenarioError([{ source, key: 'clock', message }]);
  }
  if (openEnded) {
    const message = 'each run of a sweep must end: add --set duration=10s, or another time';
    throw new ScenarioError([{ source, key: 'duration', message }]);
  }
}
