import { type CsvValue, csv } from '../plots/csv.js';
import { labelOf } from './axes.js';
import type { Findings } from './findings.js';
import { type Grid, type Point, settingsText } from './grid.js';
import type { Estimate } from './statistics.js';

/** A cell that failed, or missed an expectation. */
export interface Trouble {
  readonly variant: string;
  readonly set: Readonly<Record<string, unknown>>;
  readonly seed: number;
  readonly error: string;
}

/** The shown figures, with one row for each point. The first row is the head. */
export function summaryRows(grid: Grid, findings: Findings): string[][] {
  const { shown } = findings;
  return [
    [...grid.axes.map(({ path }) => path), 'variant', ...shown],
    ...grid.points.map((point) => [
      ...point.values.map(labelOf),
      point.variant,
      ...shown.map((name) => estimateText(findings.estimate(point, name), grid.seeds)),
    ]),
  ];
}

function estimateText(estimate: Estimate | undefined, seeds: number): string {
  if (estimate === undefined) return '-';
  const { mean, margin95, count } = estimate;
  const rounded = (value: number, digits: number): number =>
    Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
  const margin = margin95 === null ? '' : ` ± ${rounded(margin95, 2)}`;
  // Rounding must not move the mean out of its own interval. Below a billionth, a margin is the noise of floating point.
  const ratio = margin95 ? Math.abs(mean) / margin95 : 1;
  const digits = ratio < 1e9 ? Math.max(4, Math.ceil(Math.log10(ratio)) + 1) : 4;
  return `${rounded(mean, digits)}${margin}${count < seeds ? ` (${count} of ${seeds})` : ''}`;
}

/** One row for each figure of each point. */
export function summaryCsv(grid: Grid, findings: Findings): string {
  const { names } = findings;
  const rows = grid.points.flatMap((point) =>
    names.flatMap((name) => {
      const found = findings.estimate(point, name);
      if (found === undefined) return [];
      const { count, mean, margin95, min, max } = found;
      const interval = margin95 === null ? [null, null] : [mean - margin95, mean + margin95];
      return [[...placeOf(point), name, count, mean, ...interval, min, max]];
    }),
  );
  return csv([[...headOf(grid), 'figure', 'count', 'mean', 'low95', 'high95', 'min', 'max'], ...rows]);
}

/** One row for each cell that has ended, and one column for each figure. */
export function runsCsv(grid: Grid, findings: Findings): string {
  const { names } = findings;
  const rows = grid.points.flatMap((point) =>
    point.cells.flatMap(({ key, seed }) => {
      const [digest, error] = [findings.readings.get(key)?.digest, findings.errors.get(key)];
      if (digest === undefined && error === undefined) return [];
      return [[...placeOf(point), seed, digest, error, ...names.map((name) => findings.figure(key, name))]];
    }),
  );
  return csv([[...headOf(grid), 'seed', 'digest', 'error', ...names], ...rows]);
}

function headOf({ axes }: Grid): string[] {
  return [...axes.map(({ path }) => path), 'variant'];
}

function placeOf({ values, variant }: Point): CsvValue[] {
  return [...values.map((value) => (typeof value === 'number' ? value : labelOf(value))), variant];
}

function setOf({ axes }: Grid, { values }: Point): Record<string, unknown> {
  return Object.fromEntries(axes.map(({ path }, index) => [path, values[index]]));
}

export function troublesOf(grid: Grid, findings: Findings): Trouble[] {
  return grid.points.flatMap((point) =>
    point.cells.flatMap(({ key, seed, variant }) =>
      [findings.errors.get(key) ?? findings.readings.get(key)?.misses ?? []]
        .flat()
        .map((error) => ({ variant, set: setOf(grid, point), seed, error })),
    ),
  );
}

export function troubleText({ axes }: Grid, { variant, set, seed, error }: Trouble): string {
  const place = [settingsText(axes, Object.values(set)), variant, `seed ${seed}`];
  return `${place.filter(Boolean).join(', ')}: ${error}`;
}

/** What a reader must know to trust the intervals. */
export function warningsOf(grid: Grid, findings: Findings): string[] {
  const repeated = grid.points.map(({ cells }) => cells.flatMap(({ key }) => findings.readings.get(key)?.digest ?? []));
  const several = repeated.filter((digests) => digests.length > 1);
  const alike = several.filter((digests) => new Set(digests).size === 1).length;
  const seedless =
    `at ${alike === several.length ? 'every point' : `${alike} of ${several.length} points`}, all seeds gave the same run. ` +
    'An interval of 0 then only says that nothing is random there, such as loss, jitter or a load under 100%.';
  const given = new Set(findings.names);
  const blanks = findings.shown
    .filter((name) => findings.readings.size > 0 && !given.has(name))
    .map((name) => `no run gave a number for ${name}.`);
  return [
    ...new Set([...grid.warnings, ...[...findings.warnings].sort(), ...blanks, ...(alike > 0 ? [seedless] : [])]),
  ];
}

/** docs/sweeps.md describes each field. */
export function summaryJson(grid: Grid, findings: Findings, partial: boolean): object {
  const { names } = findings;
  return {
    format: 1,
    scenario: grid.scenario,
    ...(partial && { partial }),
    points: grid.points.map((point) => ({
      variant: point.variant,
      set: setOf(grid, point),
      seeds: point.cells.flatMap(({ key, seed }) => (findings.readings.has(key) ? seed : [])),
      figures: Object.fromEntries(names.map((name) => [name, findings.estimate(point, name)])),
    })),
    failures: troublesOf(grid, findings),
    warnings: warningsOf(grid, findings),
  };
}
