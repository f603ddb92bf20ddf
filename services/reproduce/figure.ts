/** A quantity, such as a round trip of 35 ms. It has a size, but no direction. */
interface Level {
  readonly level: number;
  readonly unit: string;
}

/** A level that the dissertation gives as 0, of which no percentage can be taken. */
interface Zero {
  readonly zeroWithin: number;
  readonly unit: string;
}

/** "63% more", or "80% lower", as the figure's name says. No effect is 0. */
interface Gain {
  readonly gainPercent: number;
}

/** "3 times". No effect is 1, so it is judged as a gain of 200%. */
interface Factor {
  readonly times: number;
}

/** A pattern, such as "half or less". Without `noEffect`, breaking it is a miss. */
interface Bound {
  readonly atLeast?: number;
  readonly atMost?: number;
  readonly unit: string;
  /** The value if the technique did nothing. */
  readonly noEffect?: number;
}

export type Figure = Level | Zero | Gain | Factor | Bound;

/** Our reading of "no gain", in every chapter. */
export const NO_GAIN = { atLeast: -10, atMost: 10, unit: '%' } as const;

/** What the dissertation says in one place. The keys of `figures` are printed. */
export interface Statement<Name extends string = string> {
  readonly id: string;
  readonly section: string;
  readonly says: string;
  readonly figures: Readonly<Record<Name, Figure>>;
}

export type Verdict = 'match' | 'direction' | 'miss';

/** `off` is a level of the wrong size, which says nothing about direction. */
export type Outcome = Verdict | 'off';

const TOLERANCE = 0.2;
/** A smaller share of the stated effect could be noise, and does not count as its direction. */
const LEAST_SHARE = 0.1;

export interface Judgement {
  readonly outcome: Outcome;
  /** Of the level, or of the gain. A bound and a zero have none. */
  readonly errorPercent: number | null;
}

export function judgeFigure(figure: Figure, measured: number): Judgement {
  if (!Number.isFinite(measured)) return { outcome: 'miss', errorPercent: null };
  if ('zeroWithin' in figure) {
    return { outcome: Math.abs(measured) <= figure.zeroWithin ? 'match' : 'off', errorPercent: null };
  }
  if ('level' in figure) return judgeShare(measured / figure.level, 'off');
  if ('gainPercent' in figure) return judgeShare(measured / figure.gainPercent);
  if ('times' in figure) return judgeShare((measured - 1) / (figure.times - 1));
  const { atLeast = -Infinity, atMost = Infinity, noEffect } = figure;
  if (measured >= atLeast && measured <= atMost) return { outcome: 'match', errorPercent: null };
  if (noEffect === undefined) return { outcome: 'miss', errorPercent: null };
  const nearest = noEffect < atLeast ? atLeast : atMost;
  return { outcome: directionOf((measured - noEffect) / (nearest - noEffect)), errorPercent: null };
}

function judgeShare(share: number, otherwise: Outcome = directionOf(share)): Judgement {
  const error = Number((share - 1).toFixed(9));
  return { outcome: Math.abs(error) <= TOLERANCE ? 'match' : otherwise, errorPercent: 100 * error };
}

function directionOf(share: number): Outcome {
  return share >= LEAST_SHARE ? 'direction' : 'miss';
}

/** A claim is as good as its worst figure. Levels alone cannot show a direction. */
export function verdictOf(judged: readonly { figure: Figure; outcome: Outcome }[]): Verdict {
  if (judged.length === 0 || judged.some(({ outcome }) => outcome === 'miss')) return 'miss';
  if (judged.every(({ outcome }) => outcome === 'match')) return 'match';
  return judged.every(({ figure }) => 'level' in figure || 'zeroWithin' in figure) ? 'miss' : 'direction';
}

export function unitOf(figure: Figure): string {
  return 'unit' in figure ? figure.unit : 'times' in figure ? 'x' : '%';
}

export type StatedValue = number | Pick<Bound, 'atLeast' | 'atMost'>;

export function statedValue(figure: Figure): StatedValue {
  if ('zeroWithin' in figure) return 0;
  if ('level' in figure) return figure.level;
  if ('gainPercent' in figure) return figure.gainPercent;
  if ('times' in figure) return figure.times;
  return { atLeast: figure.atLeast, atMost: figure.atMost };
}
