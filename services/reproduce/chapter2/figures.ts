import { NO_GAIN, type Statement } from '../figure.js';

const ms = (level: number) => ({ level, unit: 'ms' }) as const;
const percent = (level: number) => ({ level, unit: '%' }) as const;
const lower = (from: number, to: number) => ({ gainPercent: Math.round(100 * (1 - to / from)) }) as const;
const within = (margin: number) => ({ atLeast: -margin, atMost: margin, unit: '%' }) as const;
/** The dissertation says only that there is a change. Less than this could be noise. */
const SOME = { atLeast: 2, unit: '%' } as const;

/** What chapter 2 of the dissertation reports. Where it gives words and no number, the bound is our reading. */
export const FIGURES = {
  S1: {
    id: 'S1',
    section: '2.2.1',
    says: 'Under credit, the worst RTT among N VMs is (N - 1) x 30 ms',
    figures: { '2 VMs': ms(30), '3 VMs': ms(60), '4 VMs': ms(90), '5 VMs': ms(120) },
  },
  S2: {
    id: 'S2',
    section: '2.5.1',
    says: 'With 4 VMs, 1 of them latency-sensitive, the mean RTT falls from 35 to 10 ms',
    figures: { 'mean RTT, credit': ms(35), 'mean RTT, vSlicer': ms(10), 'mean RTT, lower by': lower(35, 10) },
  },
  S3: {
    id: 'S3',
    section: '2.5.1',
    says: 'With 5 VMs, the mean RTT is about 80% lower',
    figures: { 'lower by': { gainPercent: 80 } },
  },
  S4: {
    id: 'S4',
    section: '2.5.1',
    says: 'For 3 to 5 VMs, the mean RTT stays near 12 ms with 1 LSVM and 14 ms with 2',
    figures: {
      '1 LSVM of 3': ms(12),
      '1 LSVM of 4': ms(12),
      '1 LSVM of 5': ms(12),
      '2 LSVMs of 3': ms(14),
      '2 LSVMs of 4': ms(14),
      '2 LSVMs of 5': ms(14),
      "growth from 3 to 5 VMs, of credit's": { atMost: 50, unit: '%', noEffect: 100 },
    },
  },
  S5: {
    id: 'S5',
    section: '2.3.1',
    says: 'With 2 LSVMs, 2 others and microslices of 5 ms, a wait is 5 ms at best and 35 ms at worst',
    figures: { 'shortest wait': ms(5), 'longest wait': ms(35) },
  },
  S6: {
    id: 'S6',
    section: '2.5.1, 1.2',
    says: 'UDP jitter falls at every datagram size, by about 70%',
    figures: { 'lower by, at the least': SOME, 'lower by, on average': { gainPercent: 70 } },
  },
  S7: {
    id: 'S7',
    section: '2.5.1',
    says: 'On a LAN, TCP gains nothing from vSlicer',
    figures: { 'gain with 3 VMs': NO_GAIN, 'gain with 4 VMs': NO_GAIN, 'gain with 5 VMs': NO_GAIN },
  },
  S8: {
    id: 'S8',
    section: '2.5.1',
    says: 'On a WAN, TCP is up to 3 times as fast at 30 ms, and gains from 20 to 100 ms',
    figures: { 'largest speed-up at 30 ms': { times: 3 }, 'least gain from 20 to 100 ms': SOME },
  },
  S9: {
    id: 'S9',
    section: '2.5.1',
    says: 'LSVMs and other VMs get equal shares of the CPU',
    figures: { 'largest departure from an equal share': { atMost: 5, unit: '%' } },
  },
  S10: {
    id: 'S10',
    section: '2.2.2, 2.5.1',
    says: 'STREAM is unchanged beside LSVMs, and slows with the slice in an LSVM or when all slices are short',
    figures: {
      'beside LSVMs, largest change': { atMost: 5, unit: '%' },
      'in an LSVM, least fall at a shorter slice': SOME,
      'under credit, least fall at a shorter slice': SOME,
    },
  },
  S11: {
    id: 'S11',
    section: '2.2.2',
    says: 'An aggressive boost breaks fairness',
    figures: {
      'above its share, normal boost': within(5),
      'above its share, aggressive boost': { atLeast: 20, unit: '%', noEffect: 0 },
    },
  },
  S12: {
    id: 'S12',
    section: '2.5.2',
    says: 'Apache saturates at 180 connections a second in place of 90, which is where the RX ring overflows',
    figures: {
      'most without a drop at the ring, credit': { level: 90, unit: '/s' },
      'most without a drop at the ring, vSlicer': { level: 180, unit: '/s' },
      'vSlicer over credit': { times: 2 },
    },
  },
  S13: {
    id: 'S13',
    section: '2.5.2',
    says: 'MPI Alltoall takes half the time or less',
    figures: { 'time lower by, at the least': { atLeast: 50, unit: '%', noEffect: 0 } },
  },
  S14: {
    id: 'S14',
    section: '2.5.2',
    says: 'MPI Sendrecv is up to 4.5 times as fast, at 1024 KB',
    figures: { 'speed-up at 1024 KB': { times: 4.5 }, 'largest speed-up': { times: 4.5 } },
  },
  S15: {
    id: 'S15',
    section: 'Table 2.1',
    says: 'One VoIP line has less jitter each way, and no discards',
    figures: {
      'upstream jitter, credit': ms(26.7),
      'upstream jitter, vSlicer': ms(10.1),
      'upstream jitter, lower by': lower(26.7, 10.1),
      'downstream jitter, credit': ms(25.8),
      'downstream jitter, vSlicer': ms(14.8),
      'downstream jitter, lower by': lower(25.8, 14.8),
      'discards, credit': percent(1.2),
      'discards, vSlicer': { zeroWithin: 0.05, unit: '%' },
      'discards, lower by': lower(1.2, 0),
    },
  },
  S16: {
    id: 'S16',
    section: 'Table 2.2',
    says: 'Many VoIP lines have less jitter, loss and discards',
    figures: {
      'upstream jitter, credit': ms(36.7),
      'upstream jitter, vSlicer': ms(13),
      'upstream jitter, lower by': lower(36.7, 13),
      'loss, credit': percent(44.5),
      'loss, vSlicer': percent(15.3),
      'loss, lower by': lower(44.5, 15.3),
      'discards, credit': percent(6),
      'discards, vSlicer': percent(1.5),
      'discards, lower by': lower(6, 1.5),
    },
  },
  S17: {
    id: 'S17',
    section: 'Table 2.3',
    says: 'RTSP has less jitter, shorter trips and quicker commands',
    figures: {
      'video jitter, credit': ms(46.2),
      'video jitter, vSlicer': ms(16.6),
      'video jitter, lower by': lower(46.2, 16.6),
      'audio jitter, credit': ms(41.2),
      'audio jitter, vSlicer': ms(15.8),
      'audio jitter, lower by': lower(41.2, 15.8),
      'trip, credit': ms(110),
      'trip, vSlicer': ms(51),
      'trip, lower by': lower(110, 51),
      'SETUP, credit': ms(361),
      'SETUP, vSlicer': ms(176),
      'SETUP, lower by': lower(361, 176),
      'DESCRIBE, credit': ms(480),
      'DESCRIBE, vSlicer': ms(262),
      'DESCRIBE, lower by': lower(480, 262),
      'PLAY, credit': ms(509),
      'PLAY, vSlicer': ms(243),
      'PLAY, lower by': lower(509, 243),
    },
  },
} as const satisfies Record<string, Statement>;
