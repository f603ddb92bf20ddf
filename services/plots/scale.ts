/** Maps values to a share of an axis's length, from 0 to 1. */
export interface Scale {
  readonly ticks: readonly number[];
  share(value: number): number;
}

/** Covers the values, with ticks at multiples of 1, 2 or 5 times a power of ten. */
export function linearScale(values: readonly number[]): Scale {
  let [least, most] = rangeOf(values);
  if (least === most) [least, most] = least === 0 ? [0, 1] : rangeOf([0, 2 * least]);
  const rough = (most - least) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  // The slack keeps a rounding error from adding a tick.
  const [first, last] = [Math.floor(least / step + 1e-9), Math.ceil(most / step - 1e-9)];
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step),
    share: (value) => (value / step - first) / (last - first),
  };
}

/** Covers the positive values, with ticks at powers of ten. Any other value lies at the axis's start. */
export function logScale(values: readonly number[]): Scale {
  const [least, most] = rangeOf(values.filter((value) => value > 0).map(Math.log10));
  const first = Math.floor(least + 1e-9);
  const decades = Math.max(1, Math.ceil(most - 1e-9) - first);
  const powers = Array.from({ length: decades + 1 }, (_, index) => 10 ** (first + index));
  return {
    ticks: powers.filter((_, index) => index % Math.ceil(decades / 8) === 0),
    share: (value) => (value > 0 ? (Math.log10(value) - first) / decades : 0),
  };
}

function rangeOf(values: readonly number[]): [number, number] {
  if (values.length === 0) return [0, 0];
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** A number as an axis or a tooltip shows it. */
export function shortNumber(value: number, digits = 6): string {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size >= 1e7 || (size > 0 && size < 1e-4) ? rounded.toExponential().replace('+', '') : String(rounded);
}
