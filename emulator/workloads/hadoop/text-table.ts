import { milliseconds } from '../../engine/histogram.js';
import type { WorkloadFigures } from '../figures.js';
import type { Job } from '../hdfs-guest.js';
import { BUFFER } from './map-job.js';

/** A table that lies in HDFS as lines of text. */
export const TEXT_TABLE = {
  path: { kind: 'text', description: "The table's file." },
  rowSize: { kind: 'size', min: '1B', max: '64KiB', default: '100B' },
  buffer: BUFFER,
} as const;

export function tableFigures(job: Job, rows: number, rowBytes: number): WorkloadFigures['hive'] & Job['outcome'] {
  const { outcome } = job;
  return {
    rows,
    timeMs: outcome.completed ? milliseconds(job.elapsedNs) : null,
    throughputMBps: job.throughputMBps(rows * rowBytes),
    failovers: job.failovers,
    ...outcome,
  };
}
