import { type Plot, percentMore, type Runs } from '../claim.js';

export const VM_COUNTS = [3, 4, 5];

/** One figure of a scenario whose variants are named `credit-CASE` and `vturbo-CASE`. */
export class Comparison {
  readonly runs: readonly string[];

  constructor(
    private readonly scenario: string,
    private readonly cases: readonly (number | string)[],
    private readonly figure: (runs: Runs, run: string) => number,
  ) {
    this.runs = ['credit', 'vturbo'].flatMap((scheduler) => cases.map((each) => `${scenario}/${scheduler}-${each}`));
  }

  /** For each case. */
  under(scheduler: 'credit' | 'vturbo', runs: Runs): number[] {
    return this.cases.map((each) => this.figure(runs, `${this.scenario}/${scheduler}-${each}`));
  }

  /** In percent, for each case. */
  gains(runs: Runs): number[] {
    const baselines = this.under('credit', runs);
    return this.under('vturbo', runs).map((improved, index) => percentMore(baselines[index] as number, improved));
  }

  range(runs: Runs): Record<'least gain' | 'largest gain', number> {
    const gains = this.gains(runs);
    return { 'least gain': Math.min(...gains), 'largest gain': Math.max(...gains) };
  }

  bars(runs: Runs, title: string, xLabel: string, yLabel: string): Plot {
    const series = (name: string, values: number[]): Plot['series'][number] => ({
      name,
      points: values.map((value, index) => [String(this.cases[index]), value]),
    });
    const both = [series('credit', this.under('credit', runs)), series('vTurbo', this.under('vturbo', runs))];
    return { title, kind: 'bars', xLabel, yLabel, series: both };
  }
}

export function megabitsOf(workload: string): (runs: Runs, run: string) => number {
  return (runs, run) => runs.figure(run, `workloads.${workload}.throughputMbit`);
}

export function megabytesOf(workload: string): (runs: Runs, run: string) => number {
  return (runs, run) => runs.figure(run, `workloads.${workload}.throughputMBps`);
}
