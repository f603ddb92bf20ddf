const HALF = 0.5;

/**
 * Zero, as a floating-point number. V8 compiles code for small integers as long as it sees no others, and throws that
 * code away when a time passes 2^31 ns or an offset 2 GiB. Counters that start from this spare a run that pause.
 */
export const WIDE_ZERO = HALF - HALF;
