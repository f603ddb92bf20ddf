import { randomBytes } from 'node:crypto';
import type { Result } from '../../emulator/run/result.js';
import type { Entries } from '../chaos/journal.js';
import type { Sample } from '../runner/sample.js';
import type { Scene } from '../runner/scene.js';
import { Failure } from '../system/failure.js';

/** The version of what is stored. A release that changes it must still read every earlier one. */
export const STORE_FORMAT = 1;

/** A run keeps its latest samples: an hour's worth, at one a second. */
export const MOST_SAMPLES = 3600;

export const RUN_STATES = ['queued', 'running', 'done', 'stopped', 'failed'] as const;

/** A scenario as it was submitted, which is enough to run it again. */
export interface Submission {
  /** YAML or JSON text, and the name of its file. */
  readonly scenario: string;
  readonly file: string;
  readonly set?: Readonly<Record<string, unknown>> | undefined;
  readonly variants?: readonly string[] | undefined;
  readonly seed?: number | undefined;
}

export interface RunSummary {
  readonly id: string;
  readonly scenario: string;
  readonly variants: readonly string[];
  readonly state: (typeof RUN_STATES)[number];
  /** ISO 8601, in UTC. */
  readonly createdAt: string;
  readonly startedAt?: string;
  readonly endedAt?: string;
  readonly error?: string;
  /** From 0 to 1. */
  readonly progress: number;
  /** For each host of the latest variant, the agent that ran it. */
  readonly agents?: Readonly<Record<string, string>> | undefined;
}

export interface RunRecord extends RunSummary {
  readonly submission: Submission;
  /** Partial until the run is done. */
  readonly result?: Result;
}

/** Where runs are kept. Each method rejects with a Failure that names the store if it cannot be reached. */
export interface Store {
  save(record: RunRecord): Promise<void>;
  load(id: string): Promise<RunRecord | undefined>;
  /** The newest first, starting after the id `before`. */
  list(limit: number, before?: string): Promise<RunSummary[]>;
  remove(id: string): Promise<void>;
  append(id: string, sample: Sample): Promise<void>;
  /** The latest `limit`, the oldest first. */
  samples(id: string, limit?: number): Promise<Sample[]>;
  saveScenes(id: string, scenes: readonly Scene[]): Promise<void>;
  /** Empty for a run of an earlier release. */
  scenes(id: string): Promise<Scene[]>;
  saveJournal(entries: Entries): Promise<void>;
  /** Undefined if no controller has left one. */
  journal(): Promise<Entries | undefined>;
  /** Rejects if the store is out of reach. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

/** Ids sort by time, and are safe in a file name, a key and a URL. */
export const RUN_ID = /^\d{8}-\d{9}-[0-9a-f]{6}$/;

export function newRunId(now: Date): string {
  return `${now
    .toISOString()
    .replace(/[-:.Z]/g, '')
    .replace('T', '-')}-${randomBytes(3).toString('hex')}`;
}

export function summaryOf({ submission: _submission, result: _result, ...summary }: RunRecord): RunSummary {
  return summary;
}

/** Every stored value is `{ format, data }`. */
export function pack(data: RunRecord | Entries | Sample | readonly Scene[]): string {
  return JSON.stringify({ format: STORE_FORMAT, data });
}

export function unpack<Data>(text: string, where: string): Data {
  let stored: { format?: unknown; data?: Data } | null = null;
  try {
    stored = JSON.parse(text);
  } catch {}
  if (typeof stored?.format === 'number' && stored.format > STORE_FORMAT) {
    throw new Failure(
      `${where} is in format ${stored.format}, which a later release wrote. Upgrade Hyperbed to read it.`,
    );
  }
  if (stored?.format !== STORE_FORMAT || !stored.data)
    throw new Failure(`${where} is damaged. Restore it, or delete the run.`);
  return stored.data;
}

/** One unreadable run must not hide the others, so it is listed with the reason. */
export async function summaries(store: Store, ids: readonly string[]): Promise<RunSummary[]> {
  const found: RunSummary[] = [];
  for (const id of ids) {
    try {
      const record = await store.load(id);
      if (record) found.push(summaryOf(record));
    } catch (error) {
      await store.ping();
      found.push({
        id,
        scenario: '',
        variants: [],
        state: 'failed',
        createdAt: '',
        progress: 0,
        error: (error as Error).message,
      });
    }
  }
  return found;
}
