import { claim, percentMore, type Runs } from '../claim.js';
import { FIGURES } from './figures.js';

const INSTANCES = {
  alone: ['vturbo-olio', 'site'],
  'first of two': ['vturbo-olio-twice', 'site-a'],
  'second of two': ['vturbo-olio-twice', 'site-b'],
} as const;
type Instance = keyof typeof INSTANCES;

function rateOf(runs: Runs, instance: Instance, scheduler: string): number {
  const [scenario, workload] = INSTANCES[instance];
  return runs.figure(`${scenario}/${scheduler}`, `workloads.${workload}.operationsPerSecond`);
}

export const T15 = claim(FIGURES.T15, {
  runs: ['vturbo-olio-twice', 'vturbo-olio'],
  measure(runs) {
    const gain = (instance: Instance): number =>
      percentMore(rateOf(runs, instance, 'credit'), rateOf(runs, instance, 'vturbo'));
    return {
      'credit (fitted)': rateOf(runs, 'alone', 'credit'),
      vTurbo: rateOf(runs, 'alone', 'vturbo'),
      gain: gain('alone'),
      'gain, first of two': gain('first of two'),
      'gain, second of two': gain('second of two'),
    };
  },
  plots: (runs) => [
    {
      title: 'Table 3.2: Olio',
      kind: 'bars',
      xLabel: 'Instance',
      yLabel: 'Operations/s',
      series: ['credit', 'vTurbo'].map((name) => ({
        name,
        points: (Object.keys(INSTANCES) as Instance[]).map((each) => [each, rateOf(runs, each, name.toLowerCase())]),
      })),
    },
  ],
  shortfall:
    "Fitted to its baseline, the web server is short of CPU, and under 2% of its work can move to the turbo core. The dissertation credits faster I/O, but for round trips to hold the baseline, a page would need over 25 times the SQL statements that it has in Olio's source.",
});
