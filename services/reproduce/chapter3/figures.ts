import { type Figure, NO_GAIN, type Statement } from '../figure.js';

/** Section 3.3.2 calls more than this high throughput. */
export const HIGH_MBIT = 900;
/** With no effect, one of four VMs would get a quarter of the line. */
const NEAR_LINE_RATE = { atLeast: HIGH_MBIT, unit: 'Mbit/s', noEffect: 250 } as const;
/** Where the text says only that one is ahead, it must be so by more than the tolerance of a match. */
const AHEAD = { atLeast: 20, unit: '%', noEffect: 0 } as const;
/** Where it says only that one is below the other. As in chapter 2, less than this could be noise. */
const BELOW = { atLeast: 2, unit: '%', noEffect: 0 } as const;

/** The consumed columns of Table 3.1, by the two VMs' demands for the turbo core: regular, then turbo, for each VM. */
const CONSUMED = {
  '0-0': [50, 0, 50, 0],
  '0-100': [100, 0, 0, 100],
  '100-100': [50, 50, 50, 50],
  '15-55': [70, 15, 30, 55],
};
export const TURBO_DEMANDS = Object.keys(CONSUMED);

export function shareNames(demands: string): string[] {
  const asked = `asking ${demands.replace('-', ' and ')}`;
  return ['VM1', 'VM2'].flatMap((vm) => ['regular', 'turbo'].map((pool) => `${asked}: ${vm} ${pool}`));
}

const SHARES: Record<string, Figure> = Object.fromEntries(
  Object.entries(CONSUMED).flatMap(([demands, shares]) =>
    shares.map((level, index) => [
      shareNames(demands)[index],
      level > 0 ? { level, unit: '%' } : { zeroWithin: 1, unit: '%' },
    ]),
  ),
);

/** What chapter 3 of the dissertation reports. */
export const FIGURES = {
  T1: {
    id: 'T1',
    section: '3.2.1',
    says: 'A slice of 0.1 ms for all gives 900 Mbit/s of TCP among 4 VMs, and hurts STREAM',
    figures: { 'TCP at 0.1 ms': { level: 900, unit: 'Mbit/s' }, 'STREAM, lower than at 30 ms by': AHEAD },
  },
  T2: {
    id: 'T2',
    section: 'Table 3.1',
    says: 'Two VMs consume fair shares of a regular and a turbo core',
    figures: SHARES,
  },
  T3: {
    id: 'T3',
    section: '3.1',
    says: 'Among 5 VMs, an interrupt is handled within 0.5 ms',
    figures: { 'worst ping on a wire without delay': { atMost: 0.5, unit: 'ms' } },
  },
  T4: {
    id: 'T4',
    section: '3.5.1',
    says: 'UDP runs near the line rate for 3 to 5 VMs, up to 4 times as fast',
    figures: { 'slowest under vTurbo': NEAR_LINE_RATE, 'largest gain': { times: 4 } },
  },
  T5: {
    id: 'T5',
    section: '3.3.2',
    says: 'Among 4 VMs, UDP needs 11.25 MB of buffer in theory, but about 40 MB to pass 900 Mbit/s',
    figures: {
      'with 11.25 MB': { atMost: HIGH_MBIT, unit: 'Mbit/s' },
      'buffer that reaches 900 Mbit/s': { level: 40, unit: 'MB' },
    },
  },
  T6: {
    id: 'T6',
    section: '3.3.2',
    says: 'A turbo core and large buffers do not help TCP without backlog ACKs',
    figures: { 'gain among 4 VMs': NO_GAIN },
  },
  T7: {
    id: 'T7',
    section: '3.5.1',
    says: 'TCP gains 63% to 200%, and stays under the line rate',
    figures: {
      'least gain': { gainPercent: 63 },
      'largest gain': { gainPercent: 200 },
      'fastest under vTurbo, under the line rate by': BELOW,
    },
  },
  T8: {
    id: 'T8',
    section: '3.5.1',
    says: 'Disk writes gain 75% to 82%',
    figures: { 'least gain': { gainPercent: 75 }, 'largest gain': { gainPercent: 82 } },
  },
  T9: {
    id: 'T9',
    section: '3.5.1',
    says: 'Disk reads gain at most 26%',
    figures: { 'largest gain': { ...NO_GAIN, atMost: 26 } },
  },
  T10: {
    id: 'T10',
    section: '3.5.1',
    says: '1 to 4 UDP receivers split the line fairly, and together nearly fill it',
    figures: {
      'lowest total under vTurbo': NEAR_LINE_RATE,
      'slowest receiver, of the fastest': { atLeast: 80, unit: '%' },
      'least gain in total': AHEAD,
    },
  },
  T11: {
    id: 'T11',
    section: '3.5.1',
    says: 'At 10 Gbit/s, UDP and TCP gain in the same way, but the regular core holds them under the line rate',
    figures: {
      'least gain, UDP': AHEAD,
      'least gain, TCP': AHEAD,
      'fastest under vTurbo, under the line rate by': BELOW,
      'least loss to sharing the regular core': AHEAD,
    },
  },
  T12: {
    id: 'T12',
    section: '3.5.1',
    says: 'With 2 vCPUs, vTurbo beats irqbalance on and off, and TCP is slower than with 1 vCPU',
    figures: {
      'gain over the better of the two, UDP': AHEAD,
      'gain over the better of the two, TCP': AHEAD,
      'TCP under 1 vCPU by, credit': BELOW,
      'TCP under 1 vCPU by, vTurbo': BELOW,
    },
  },
  T13: {
    id: 'T13',
    section: '3.5.1, 1.2',
    says: 'NFS is up to twice as fast, and reads gain too',
    figures: { 'largest gain': { times: 2 }, 'least gain of a read': AHEAD },
  },
  T14: {
    id: 'T14',
    section: '3.5.1',
    says: 'SCP gains 53% to 66%',
    figures: { 'least gain': { gainPercent: 53 }, 'largest gain': { gainPercent: 66 } },
  },
  T15: {
    id: 'T15',
    section: 'Table 3.2',
    says: 'Olio rises from 51.8 to 71.3 operations a second, and two instances gain 38.2% and 38.4%',
    figures: {
      'credit (fitted)': { level: 51.8, unit: 'operations/s' },
      vTurbo: { level: 71.3, unit: 'operations/s' },
      gain: { gainPercent: 37.6 },
      'gain, first of two': { gainPercent: 38.2 },
      'gain, second of two': { gainPercent: 38.4 },
    },
  },
} as const satisfies Record<string, Statement>;
