import { claim, type Plot, percentLess } from '../claim.js';
import { megabitsOf, megabytesOf } from './comparison.js';
import { FIGURES, shareNames, TURBO_DEMANDS } from './figures.js';

const SLICES_MS = { '100us': 0.1, '1ms': 1, '10ms': 10, '30ms': 30 };
const tcp = megabitsOf('iperf');
const stream = megabytesOf('stream');

function bySlice(title: string, yLabel: string, figure: (variant: string) => number): Plot {
  const points = Object.entries(SLICES_MS).map(([variant, sliceMs]) => [sliceMs, figure(variant)] as const);
  return { title, kind: 'lines', xLabel: 'Slice, ms', yLabel, logX: true, series: [{ name: 'credit', points }] };
}

export const T1 = claim(FIGURES.T1, {
  runs: ['vturbo-slice-tcp', 'vturbo-slice-stream'],
  measure: (runs) => ({
    'TCP at 0.1 ms': tcp(runs, 'vturbo-slice-tcp/100us'),
    'STREAM, lower than at 30 ms by': percentLess(
      stream(runs, 'vturbo-slice-stream/30ms'),
      stream(runs, 'vturbo-slice-stream/100us'),
    ),
  }),
  plots: (runs) => [
    bySlice('Figure 3.2(a): TCP by time slice', 'Mbit/s', (slice) => tcp(runs, `vturbo-slice-tcp/${slice}`)),
    bySlice('Figure 3.2(b): STREAM by time slice', 'MB/s', (slice) => stream(runs, `vturbo-slice-stream/${slice}`)),
  ],
});

const SHARE_PATHS = ['vm1', 'vm2'].flatMap((vm) => [`vms.${vm}.cpuPercent`, `vms.${vm}.turboPercent`]);

export const T2 = claim(FIGURES.T2, {
  runs: ['vturbo-shares'],
  seedless: true,
  measure: (runs) =>
    Object.fromEntries(
      TURBO_DEMANDS.flatMap((demands) =>
        SHARE_PATHS.map((path, index) => [
          shareNames(demands)[index],
          runs.figure(`vturbo-shares/turbo-${demands}`, path),
        ]),
      ),
    ),
});

export const T3 = claim(FIGURES.T3, {
  runs: ['vturbo-interrupt'],
  seedless: true,
  measure: (runs) => ({
    'worst ping on a wire without delay': runs.figure('vturbo-interrupt/default', 'workloads.probe.rttMs.max'),
  }),
});
