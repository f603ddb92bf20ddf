import type { Statement } from '../figure.js';

/** What chapter 2 of the dissertation reports. */
export const FIGURES = {
  S2: {
    id: 'S2',
    section: '2.5.1',
    says: 'With 4 VMs, 1 of them latency-sensitive, the mean RTT falls from 35 to 10 ms',
    figures: {
      'mean RTT, credit': { level: 35, unit: 'ms' },
      'mean RTT, vSlicer': { level: 10, unit: 'ms' },
      'lower by': { gainPercent: 71 },
    },
  },
} as const satisfies Record<string, Statement>;
