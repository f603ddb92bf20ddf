import { checkExpectations } from '../../emulator/run/expectations.js';
import type { RunResult } from '../../emulator/run/result.js';
import { byName } from '../../emulator/run/timeline.js';
import { flatten } from '../runner/figures.js';
import type { Outcome } from './cell.js';
import type { Point } from './grid.js';
import { type Estimate, estimate } from './statistics.js';

/** What is kept of a run. A large sweep could not hold its results whole. */
export interface Reading {
  readonly digest: string;
  /** By the figure's column. NaN or absent where the run gave none. */
  readonly numbers: Float64Array;
  /** The expectations that it missed. */
  readonly misses: readonly string[];
}

/** The figures that say most about a workload, and those that come next. */
const HEADLINES = [
  /^workloads\.[^.]+\.(\w+Ms\.mean|throughput\w+|\w+PerSecond|delayMs)$/,
  /^workloads\.[^.]+\.(lossPercent|rttMs\.p99|meanJitterMs)$/,
];
const MOST_HEADLINES = 6;

/** The outcomes of a sweep so far, by the key of their cell. The first result for a cell is the one that counts. */
export class Findings {
  readonly readings = new Map<string, Reading>();
  readonly errors = new Map<string, string>();
  readonly warnings = new Set<string>();
  private readonly columns = new Map<string, number>();

  /** `asked` may reach into lists, which are otherwise left out. So is any fault that is not in `faults`. */
  constructor(
    private readonly asked: readonly string[],
    private readonly faults: ReadonlySet<string>,
  ) {}

  add(key: string, { run, error }: Outcome): void {
    if (this.readings.has(key)) return;
    if (run === undefined) {
      this.errors.set(key, error);
      return;
    }
    this.errors.delete(key);
    for (const warning of run.warnings) this.warnings.add(warning);
    const figures = this.figuresOf(run);
    for (const [name] of figures) if (!this.columns.has(name)) this.columns.set(name, this.columns.size);
    const numbers = new Float64Array(this.columns.size).fill(Number.NaN);
    for (const [name, value] of figures) numbers[this.columns.get(name) as number] = value;
    const misses = run.expectations.flatMap(({ check, actual, passed }) =>
      passed ? [] : `expected ${check}, got ${actual ?? 'no figure'}`,
    );
    this.readings.set(key, { digest: run.digest, numbers, misses });
  }

  /** Every figure that some run gave, sorted, so that the order in which runs end leaves no trace. */
  get names(): string[] {
    return [...this.columns.keys()].sort();
  }

  /** The figures for the table and the plots: those asked for, or else the workloads' main ones. */
  get shown(): readonly string[] {
    if (this.asked.length > 0) return this.asked;
    const { names } = this;
    const matching = (pattern: RegExp): string[] => names.filter((name) => pattern.test(name));
    const lists = [HEADLINES.flatMap(matching), matching(/^workloads\./), matching(/\.cpuPercent$/), ['measuredMs']];
    return (lists.find((list) => list.length > 0) as string[]).slice(0, MOST_HEADLINES);
  }

  figure(key: string, name: string): number | undefined {
    const value = this.readings.get(key)?.numbers[this.columns.get(name) ?? -1];
    return Number.isNaN(value) ? undefined : value;
  }

  /** Over the seeds that gave the figure. */
  estimate({ cells }: Point, name: string): Estimate | undefined {
    return estimate(cells.flatMap(({ key }) => this.figure(key, name) ?? []));
  }

  private figuresOf(run: RunResult): [string, number][] {
    const { seed: _, faults = [], ...rest } = run;
    const figures = { ...rest, faults: byName(faults.filter(({ name }) => this.faults.has(name))) };
    const probes = this.asked.map((path) => ({ text: path, path, comparison: '<', bound: { constant: 0 } }) as const);
    const asked = checkExpectations(probes, figures).map(({ check, actual }) => [check, actual] as const);
    return [...flatten(figures), ...asked].flatMap(([name, value]): [string, number][] =>
      Number.isFinite(value) || typeof value === 'boolean' ? [[name, Number(value)]] : [],
    );
  }
}
