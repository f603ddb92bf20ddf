import type { JSX } from 'preact';
import { type Reader, secondsOf, valuesOf } from '../data/series.js';
import type { Variant } from '../data/variant.js';
import { seriesColour } from '../theme.js';
import { Chart } from './chart.js';
import type { Plot } from './plot-options.js';

export interface Source {
  readonly label: string;
  readonly read: Reader;
  /** By default, the next of the palette. */
  readonly colour?: string | undefined;
  readonly dashed?: boolean;
}

interface Props extends Pick<Plot, 'unit' | 'kind' | 'reach'> {
  readonly variant: Variant;
  readonly title: string;
  readonly note?: string;
  readonly sources: readonly Source[];
  /** Leaves out the lines that are zero throughout, too. */
  readonly nonZero?: boolean;
}

/** A chart over model time, with the faults as bands. It is left out if none of its lines has a point. */
export function SeriesChart({ variant, sources, nonZero, ...rest }: Props): JSX.Element | null {
  const lines = sources
    .map(({ read, ...line }) => ({ ...line, values: valuesOf(variant, read) }))
    .filter(({ values }) => values.some((value) => (nonZero ? value : typeof value === 'number')))
    .map((line, index) => ({ ...line, colour: line.colour ?? seriesColour(index) }));
  if (lines.length === 0) return null;
  const bands = variant.faults.map(({ name, description, startMs, endMs }) => ({
    labels: [description, description.split(', ').at(-1) ?? name, name],
    from: startMs / 1000,
    to: endMs === undefined ? undefined : endMs / 1000,
  }));
  return <Chart {...rest} xLabel="model time (s)" xs={secondsOf(variant)} lines={lines} bands={bands} />;
}
