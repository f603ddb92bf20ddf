import type { Statement } from '../figure.js';

/** What chapter 4 of the dissertation reports. */
export const FIGURES = {
  R1: {
    id: 'R1',
    section: '4.2.1, 4.5.1',
    says: 'A co-located read makes at least 5 copies, and vRead cuts 3',
    figures: { 'copies, vanilla': { atLeast: 5, unit: 'copies' }, 'cut by vRead': { level: 3, unit: 'copies' } },
  },
  R2: {
    id: 'R2',
    section: '4.2.1',
    says: 'Requests between co-located VMs fall by 20% beside two neighbours at 85% on four cores',
    figures: { 'fewer transactions': { gainPercent: 20 } },
  },
  R3: {
    id: 'R3',
    section: '4.5.1',
    says: "A co-located read takes 40% less CPU on the client's side, and 65% less on the datanode's",
    figures: { 'less CPU, client': { gainPercent: 40 }, 'less CPU, datanode': { gainPercent: 65 } },
  },
  R4: {
    id: 'R4',
    section: '4.5.1',
    says: "A remote read over RDMA takes 45% less CPU on the client's side, and over 50% less on the datanode's",
    figures: { 'less CPU, client': { gainPercent: 45 }, 'less CPU, datanode': { atLeast: 50, unit: '%', noEffect: 0 } },
  },
  R5: {
    id: 'R5',
    section: '4.5.1',
    says: 'A remote read over TCP takes more CPU than over RDMA, and slightly less than vanilla',
    figures: {
      'more CPU than RDMA': { atLeast: 5, unit: '%', noEffect: 0 },
      // "Slightly" is taken as less than the least saving that the dissertation calls significant.
      'less CPU than vanilla': { atLeast: 1, atMost: 40, unit: '%', noEffect: 0 },
    },
  },
  R6: {
    id: 'R6',
    section: '4.5.1',
    says: 'The delay of a read is up to 40% lower with 2 VMs, and up to 50% with 4',
    figures: { 'lower by, 2 VMs': { gainPercent: 40 }, 'lower by, 4 VMs': { gainPercent: 50 } },
  },
  R7: {
    id: 'R7',
    section: '4.5.2',
    says: 'With 2 VMs, TestDFSIO reads 20% more at 3.2 GHz, and 41% more at 1.6 GHz',
    figures: { 'more at 3.2 GHz': { gainPercent: 20 }, 'more at 1.6 GHz': { gainPercent: 41 } },
  },
  R8: {
    id: 'R8',
    section: '4.5.2',
    says: 'With 4 VMs, vanilla drops by up to 22%, and vRead gains up to 65%',
    figures: { 'vanilla drops by': { gainPercent: 22 }, 'vRead gains': { gainPercent: 65 } },
  },
  R9: {
    id: 'R9',
    section: '4.1',
    says: 'A re-read is up to 150% faster',
    figures: { 'more on a re-read': { gainPercent: 150 } },
  },
  R10: {
    id: 'R10',
    section: '4.5.2',
    says: 'vRead_update costs a write next to nothing',
    figures: { 'largest change': { atMost: 2, unit: '%' } },
  },
  R11: {
    id: 'R11',
    section: 'Table 4.2',
    says: "HBase's scan, sequential read and random read gain 27.3%, 23.6% and 17.3%",
    figures: {
      'more, scan': { gainPercent: 27.3 },
      'more, sequential': { gainPercent: 23.6 },
      'more, random': { gainPercent: 17.3 },
      'scan, vanilla': { level: 6.26, unit: 'MB/s' },
      'sequential, vanilla': { level: 3.01, unit: 'MB/s' },
      'random, vanilla': { level: 2.48, unit: 'MB/s' },
    },
  },
  R12: {
    id: 'R12',
    section: 'Table 4.3',
    says: 'A Hive select takes 14.117 s in place of 17.945 s',
    figures: {
      'time, vanilla': { level: 17.945, unit: 's' },
      'time, vRead': { level: 14.117, unit: 's' },
      'shorter by': { gainPercent: 21.3 },
    },
  },
  R13: {
    id: 'R13',
    section: 'Table 4.3',
    says: 'A Sqoop export takes 342.508 s in place of 385.136 s',
    figures: {
      'time, vanilla': { level: 385.136, unit: 's' },
      'time, vRead': { level: 342.508, unit: 's' },
      'shorter by': { gainPercent: 11.3 },
    },
  },
} as const satisfies Record<string, Statement>;

/** The rows of the table that Hive and Sqoop read. */
export const TABLE_ROWS = 30e6;
