import { type Plot, percentLess } from '../claim.js';

/** As the variants' names spell them. */
export type Scheduler = 'credit' | 'vslicer';

export const VM_COUNTS = [3, 4, 5] as const;

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** A quantity under each scheduler and its fall, by the names that the figures use. */
export function fall<Name extends string>(name: Name, under: (scheduler: Scheduler) => number) {
  const [credit, vslicer] = [under('credit'), under('vslicer')];
  return {
    [`${name}, credit`]: credit,
    [`${name}, vSlicer`]: vslicer,
    [`${name}, lower by`]: credit === vslicer ? 0 : percentLess(credit, vslicer),
  } as Record<`${Name}, ${'credit' | 'vSlicer' | 'lower by'}`, number>;
}

/** One series for each scheduler. Bars are labelled with their x as text. */
export function compared<X extends number | string>(
  plot: Omit<Plot, 'series'>,
  xs: readonly X[],
  y: (scheduler: Scheduler, x: X) => number,
): Plot {
  const points = (scheduler: Scheduler) =>
    xs.map((x) => [plot.kind === 'bars' ? String(x) : x, y(scheduler, x)] as const);
  return {
    ...plot,
    series: [
      { name: 'credit', points: points('credit') },
      { name: 'vSlicer', points: points('vslicer') },
    ],
  };
}
