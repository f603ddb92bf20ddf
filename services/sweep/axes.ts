import { BadValue } from '../../emulator/engine/units.js';
import { parsePath } from '../../emulator/scenario/overrides.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { Source } from '../../emulator/scenario/source.js';

/** One dimension of a grid. */
export interface Axis {
  readonly path: string;
  readonly values: readonly unknown[];
}

const MOST_VALUES = 10_000;
const RANGE = /^(\d+)\.\.(\d+)$/;

/** Reads each `PATH=A,B,C`. `fixed` has the paths that `--set` gives. */
export function parseAxes(flags: readonly string[], fixed: readonly string[]): Axis[] {
  const taken = new Map(fixed.map((path) => [stepsOf('--set', path).join('.'), '--set']));
  return flags.map((flag) => {
    const equals = flag.indexOf('=');
    if (equals < 1) refuse(flag, 'write PATH=A,B,C, as in --vary hosts.xen.scheduler=credit,vslicer');
    const path = stepsOf('--vary', flag.slice(0, equals)).join('.');
    if (path === 'seed') refuse(path, 'use --seeds for how many seeds to run, and --seed for the first');
    if (taken.has(path)) refuse(path, `an earlier ${taken.get(path)} has this path too: keep one of them`);
    taken.set(path, '--vary');
    return { path, values: valuesOf(path, flag.slice(equals + 1)) };
  });
}

/** The values are the inside of a YAML list, so that one of them may be a mapping with commas of its own. */
function valuesOf(path: string, text: string): unknown[] {
  const { value: listed } = new Source('--vary', `[${text}]`, [path]);
  if (!Array.isArray(listed) || listed.length === 0) refuse(path, 'give its values after the "=", with commas between');
  const values = listed.flatMap((value: unknown) => {
    const range = typeof value === 'string' ? RANGE.exec(value) : null;
    if (!range) return [value];
    const [first, last] = [Number(range[1]), Number(range[2])];
    if (last < first || last - first >= MOST_VALUES)
      refuse(path, `a range rises and has at most ${MOST_VALUES} numbers, as in 1..8`);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
  const seen = new Set<string>();
  for (const label of values.map(labelOf)) {
    if (seen.has(label)) refuse(path, `${label} is listed twice: remove one`);
    seen.add(label);
  }
  return values;
}

/** A value much as it was typed. */
export function labelOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(labelOf).join(', ')}]`;
  const entries = Object.entries(value).map(([key, inner]) => `${key}: ${labelOf(inner)}`);
  return `{${entries.join(', ')}}`;
}

/** Every choice of one value from each axis. The last axis changes fastest. */
export function combinations(axes: readonly Axis[]): unknown[][] {
  return axes.reduce<unknown[][]>(
    (choices, { values }) => choices.flatMap((choice) => values.map((value) => [...choice, value])),
    [[]],
  );
}

function stepsOf(source: string, path: string): ReturnType<typeof parsePath> {
  try {
    return parsePath(path);
  } catch (error) {
    throw error instanceof BadValue ? new ScenarioError([{ source, key: path, message: error.message }]) : error;
  }
}

function refuse(key: string, message: string): never {
  throw new ScenarioError([{ source: '--vary', key, message }]);
}
