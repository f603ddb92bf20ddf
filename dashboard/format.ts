/** Stands for a figure that was not measured. */
export const MISSING = '–';

const SCHEDULER_NAMES: Readonly<Record<string, string>> = { vslicer: 'vSlicer', vturbo: 'vTurbo', cfs: 'CFS' };

/** To three significant digits, but never rounded above the units. */
export function figure(value: number | null | undefined): string {
  if (typeof value !== 'number' || !Number.isFinite(value)) return MISSING;
  if (Math.abs(value) >= 99.95) return Math.round(value).toLocaleString('en');
  return Number.isInteger(value) ? String(value) : value.toPrecision(3).replace(/^-?[\d.]+e-\d+$/, '0');
}

export function withUnit(value: number | null | undefined, unit: string): string {
  if (unit === '%' && typeof value === 'number' && !(value > 0 && value < 0.1)) return `${value.toFixed(1)}%`;
  const text = figure(value);
  return text === MISSING ? text : `${text}${unit === '%' ? '' : '\u00a0'}${unit}`;
}

export function duration(ms: number | null | undefined): string {
  if (typeof ms !== 'number') return MISSING;
  if (ms >= 1000) return withUnit(ms / 1000, 's');
  return ms >= 1 || ms === 0 ? withUnit(ms, 'ms') : withUnit(Number((ms * 1000).toFixed(3)), 'µs');
}

export function bitRate(mbit: number | null | undefined): string {
  if (typeof mbit !== 'number') return MISSING;
  if (mbit >= 1000) return withUnit(mbit / 1000, 'Gbit/s');
  return mbit >= 1 || mbit === 0 ? withUnit(mbit, 'Mbit/s') : withUnit(mbit * 1000, 'kbit/s');
}

/** Rounding never makes a part look like the whole, or like nothing. */
export function percent(value: number | null | undefined): string {
  if (typeof value !== 'number') return MISSING;
  if (value > 0 && value < 0.5) return '<1%';
  return value >= 99.5 && value < 100 ? '>99%' : `${Math.round(value)}%`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function schedulerName(type: string): string {
  return Object.hasOwn(SCHEDULER_NAMES, type) ? (SCHEDULER_NAMES[type] as string) : type;
}

export function dateTime(iso: string): string {
  return iso ? new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' }) : MISSING;
}
