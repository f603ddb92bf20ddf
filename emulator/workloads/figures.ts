import type { Distribution } from '../engine/histogram.js';
import type { BreakdownFigures } from './breakdown.js';

/** Null where there was no sample. */
type Figure = number | null;

type Ending = { completed: boolean; error: string | null };

/** How a workload on a connection ended. */
type Outcome = { retransmits: number } & Ending;

type Transfer = { bytes: number; sha256: string | null; throughputMBps: Figure; failovers: number } & Ending;

type HadoopJob = { throughputMBps: Figure; failovers: number } & Ending;

/** One direction of the calls of a `voip` workload. */
export type VoiceFigures = Record<'sent' | 'received', number> & Record<'jitterMs' | 'discardPercent', Figure>;

/** The figures of each built-in type of workload. docs/results.md describes them. */
export interface WorkloadFigures {
  ping: Record<'sent' | 'received' | 'duplicates', number> & {
    lossPercent: Figure;
    rttMs: Distribution;
    rttPercentilesMs: number[];
    breakdownMs: BreakdownFigures;
  };
  udp: Record<'sent' | 'received' | 'duplicates' | 'reordered', number> &
    Record<'lossPercent' | 'throughputMbit' | 'jitterMs' | 'meanJitterMs', Figure>;
  tcp: { bytes: number; throughputMbit: Figure } & Outcome;
  'tcp-rr': {
    transactions: number;
    transactionsPerSecond: Figure;
    rttMs: Distribution;
    rttPercentilesMs: number[];
    breakdownMs: BreakdownFigures;
  } & Outcome;
  http: Record<'connections' | 'replies' | 'errors' | 'retransmits', number> &
    Record<'repliesPerSecond' | 'throughputMbit', Figure> &
    Record<'connectMs' | 'responseMs' | 'connectionMs', Distribution>;
  mpi: { operations: number; timeMs: Figure } & Ending;
  voip: { lossPercent: Figure; upstream: VoiceFigures; downstream: VoiceFigures };
  rtsp: { sessions: number; error: string | null } & Record<'videoJitterMs' | 'audioJitterMs', Figure> &
    Record<'tripMs' | 'describeMs' | 'setupMs' | 'playMs', Distribution>;
  hiccup: { waits: number; waitMs: Distribution };
  disk: { bytes: number; throughputMBps: Figure; completed: boolean };
  nfs: { bytes: number; throughputMBps: Figure } & Ending;
  scp: { bytes: number; throughputMBps: Figure } & Ending;
  olio: Record<'operations' | 'failed', number> & {
    operationsPerSecond: Figure;
    responseMs: Distribution;
    mix: Record<string, number>;
  };
  memory: { bytes: number; throughputMBps: Figure };
  command: { exitCode: Figure; completed: boolean; elapsedMs: number; stdout: string; stderr: string };
  'hdfs-read': Transfer & {
    delayMs: Distribution;
    copiesPerByte: Figure;
    bytesVia: Record<'vread' | 'datanode' | 'shortCircuit', number>;
    passes: number;
    fallbacks: number;
  };
  'hdfs-write': Transfer & { replicas: Figure };
  'hdfs-delete': Ending;
  'hdfs-rename': Ending;
  dfsio: { bytes: number; rereadMBps: Figure } & HadoopJob;
  hbase: { rows: number; hdfsBytes: number; cacheHitPercent: Figure } & HadoopJob;
  hive: { rows: number; timeMs: Figure } & HadoopJob;
  sqoop: WorkloadFigures['hive'];
}
