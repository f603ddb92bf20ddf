import type { Sample } from './types.js';
import type { Variant } from './variant.js';

/** Null breaks a line, and undefined is bridged. */
export type Value = number | null | undefined;

/** Reads one point from a sample and the one before it. */
export type Reader = (sample: Sample, before: Sample | undefined) => Value;

/** A stretch this short, as the one that a change cuts off, may well hold no request without anything being wrong. */
const BRIEF_MS = 250;

/** The samples of the measured time, each with the one before it. */
function pairsOf({ samples, layout }: Variant): [Sample, Sample | undefined][] {
  return samples.flatMap((sample, index) => (sample.atMs > layout.warmupMs ? [[sample, samples[index - 1]]] : []));
}

export function secondsOf(variant: Variant): number[] {
  return pairsOf(variant).map(([{ atMs }]) => atMs / 1000);
}

export function valuesOf(variant: Variant, read: Reader): Value[] {
  return pairsOf(variant).map(([sample, before]) => {
    const value = read(sample, before) ?? null;
    return value === null && before && sample.atMs - before.atMs < BRIEF_MS ? undefined : value;
  });
}

/** How fast a running total grows, for each second of model time. A total that is missing has not begun. */
export function perSecond(total: (sample: Sample) => Value, scale = 1): Reader {
  return (sample, before) => {
    const now = total(sample);
    if (typeof now !== 'number' || !before) return null;
    return (scale * 1000 * (now - (total(before) ?? 0))) / (sample.atMs - before.atMs);
  };
}

/** Over the latest sample while it is live, and otherwise over the measured time that its samples cover. */
export function currentRate({ samples, live, layout }: Variant, total: (sample: Sample) => Value, scale = 1): Value {
  const last = samples.at(-1);
  const first = live ? samples.at(-2) : (samples.findLast(({ atMs }) => atMs <= layout.warmupMs) ?? samples[0]);
  return last && first !== last ? perSecond(total, scale)(last, first) : null;
}
