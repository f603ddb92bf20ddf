/** What some independent samples say about their true mean. */
export interface Estimate {
  readonly count: number;
  readonly mean: number;
  /** Half the width of Student's 95% interval. Null for one sample, which says nothing about the spread. */
  readonly margin95: number | null;
  readonly min: number;
  readonly max: number;
}

/** Undefined if there is no sample. */
export function estimate(samples: readonly number[]): Estimate | undefined {
  const [first] = samples;
  if (first === undefined) return undefined;
  const count = samples.length;
  // Summing distances from one sample keeps the mean of equal samples exact, and so their margin zero.
  const mean = first + samples.reduce((sum, sample) => sum + (sample - first), 0) / count;
  const squares = samples.reduce((sum, sample) => sum + (sample - mean) ** 2, 0);
  return {
    count,
    mean,
    margin95: count > 1 ? student95(count - 1) * Math.sqrt(squares / (count - 1) / count) : null,
    min: samples.reduce((least, sample) => Math.min(least, sample)),
    max: samples.reduce((most, sample) => Math.max(most, sample)),
  };
}

const QUANTILES = new Map<number, number>();

/** The t for which 95% of Student's distribution lies between -t and t. */
export function student95(degrees: number): number {
  let quantile = QUANTILES.get(degrees);
  if (quantile === undefined) {
    let [low, high] = [0, Math.PI / 2];
    for (let step = 0; step < 52; step++) {
      const middle = (low + high) / 2;
      if (centralShare(middle, degrees) < 0.95) low = middle;
      else high = middle;
    }
    quantile = Math.sqrt(degrees) * Math.tan(low);
    QUANTILES.set(degrees, quantile);
  }
  return quantile;
}

/**
 * The share of Student's distribution between -t and t, where t = sqrt(degrees) tan(angle). In terms of the angle
 * the density is proportional to cos^(degrees - 1), and integrating by parts takes two powers off at a time.
 */
function centralShare(angle: number, degrees: number): number {
  const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
  const odd = degrees % 2 === 1;
  let share = odd ? (2 * angle) / Math.PI : 0;
  let term = odd ? (2 * sine * cosine) / Math.PI : sine;
  for (let power = odd ? 1 : 0; power < degrees - 1; power += 2) {
    share += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return share;
}
