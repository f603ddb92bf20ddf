import type { JSX } from 'preact';
import type { RunResult } from '../data/types.js';
import { seriesColour } from '../theme.js';
import { Chart } from './chart.js';

interface Props {
  readonly title: string;
  readonly workload: string;
  readonly sides: readonly { readonly label: string; readonly result: RunResult | undefined }[];
}

/** The CDF of a workload's latency in each result. It is left out if none has its percentiles. */
export function Distribution({ title, workload, sides }: Props): JSX.Element | null {
  const curves = sides.flatMap(({ label, result }, index) => {
    const percentilesMs = result?.workloads[workload]?.rttPercentilesMs;
    const known = Array.isArray(percentilesMs) && percentilesMs.length === 101;
    return known ? { label, index, percentilesMs: percentilesMs as number[] } : [];
  });
  if (curves.length === 0) return null;
  const xs = [...new Set([0, ...curves.flatMap(({ percentilesMs }) => percentilesMs)])].sort((a, b) => a - b);
  const lines = curves.map(({ label, index, percentilesMs }) => ({
    label,
    colour: seriesColour(index),
    dashed: index % 2 === 1,
    values: xs.map((x) =>
      Math.max(
        0,
        percentilesMs.findLastIndex((ms) => ms <= x),
      ),
    ),
  }));
  return (
    <Chart
      title={title}
      note="whole run"
      kind="distribution"
      xLabel="round trip (ms)"
      unit="% of requests"
      xs={xs}
      lines={lines}
    />
  );
}
