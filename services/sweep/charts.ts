import { BadValue, MEASURES, type MeasureName, parseQuantity, splitQuantity } from '../../emulator/engine/units.js';
import type { Chart, Axis as ChartAxis } from '../plots/chart.js';
import { type Axis, labelOf } from './axes.js';
import type { Findings } from './findings.js';
import type { Grid, Point } from './grid.js';

/** As many as there are colours. */
const MOST_SERIES = 7;
/** Values that span this ratio get a logarithmic axis. */
const WIDE_RATIO = 30;

/** A figure's name ends in its unit, or has it just before a statistic such as `.p99`. */
const UNITS = { Ms: 'ms', Percent: '%', Mbit: 'Mbit/s', MBps: 'MB/s', PerSecond: '1/s', Seconds: 's', '[bB]ytes': 'B' };

/** Something that tells points apart. */
interface Dimension {
  readonly size: number;
  nameAt(point: Point): string;
}

/** One figure against the first axis. Variants and further axes make the series, and more charts if they are many. */
export function chartsOf(grid: Grid, findings: Findings, figure: string): Chart[] {
  const [first, ...others] = grid.axes;
  const variants = new Set(grid.points.map(({ variant }) => variant)).size;
  const dimensions: Dimension[] = [
    ...(first && variants > 1 ? [{ size: variants, nameAt: ({ variant }: Point) => variant }] : []),
    ...others.map(({ path, values }, index) => ({
      size: values.length,
      nameAt: (point: Point) => `${path.split('.').slice(-2).join('.')}=${labelOf(point.values[index + 1])}`,
    })),
  ];
  let [inSeries, count] = [0, 1];
  for (const { size } of dimensions) {
    count *= size;
    if (inSeries > 0 && count > MOST_SERIES) break;
    inSeries++;
  }
  const { axis, xOf, numeric } = horizontalOf(first);
  const short = figure.replace(/^workloads\./, '');
  const unit = Object.entries(UNITS).find(([ending]) => new RegExp(`${ending}(\\.|$)`).test(ownPart(figure)))?.[1];
  return grouped(grid.points, dimensions.slice(inSeries)).map(([facet, inFacet]) => ({
    kind: numeric ? 'line' : 'bar',
    title: facet ? `${short}, ${facet}` : short,
    x: axis,
    y: { label: short, unit },
    series: grouped(inFacet, dimensions.slice(0, inSeries)).map(([name, points]) => ({
      name: name || grid.scenario,
      points: points.map((point) => {
        const estimate = findings.estimate(point, figure);
        return { x: xOf(point), y: estimate?.mean ?? null, margin: estimate?.margin95 };
      }),
    })),
  }));
}

/** Without the name that the user gave to a workload, a VM or a host. */
function ownPart(figure: string): string {
  return figure.replace(/^(workloads|vms|hosts)\.[^.]+\./, '');
}

function grouped(points: readonly Point[], dimensions: readonly Dimension[]): [string, Point[]][] {
  const groups = new Map<string, Point[]>();
  for (const point of points) {
    const name = dimensions.map(({ nameAt }) => nameAt(point)).join(', ');
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)?.push(point);
  }
  return [...groups];
}

function horizontalOf(axis: Axis | undefined): {
  axis: ChartAxis;
  numeric: boolean;
  xOf(point: Point): number | string;
} {
  if (axis === undefined) return { axis: { label: 'variant' }, numeric: false, xOf: ({ variant }) => variant };
  const { path: label, values } = axis;
  const amounts = values.length > 1 ? amountsOf(values) : undefined;
  if (amounts === undefined) return { axis: { label }, numeric: false, xOf: (point) => labelOf(point.values[0]) };
  const { numbers, unit } = amounts;
  const least = Math.min(...numbers);
  return {
    axis: { label, unit, log: least > 0 && Math.max(...numbers) >= WIDE_RATIO * least },
    numeric: true,
    xOf: (point) => numbers[values.indexOf(point.values[0])] as number,
  };
}

/** Plain numbers, or quantities of one kind in the unit that the middle one was written in. */
function amountsOf(values: readonly unknown[]): { numbers: number[]; unit?: string } | undefined {
  if (values.every((value) => typeof value === 'number')) return { numbers: [...values] };
  const units = values.map((value) => splitQuantity(labelOf(value))?.unit).filter(Boolean);
  const unit = units[units.length >> 1];
  for (const measure of Object.keys(MEASURES) as MeasureName[]) {
    const scale = MEASURES[measure].units.get(unit?.toLowerCase() ?? '');
    try {
      if (scale) return { numbers: values.map((value) => parseQuantity(measure, value) / scale), unit };
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
    }
  }
  return undefined;
}
