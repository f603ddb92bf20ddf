import { AckPolicy, type Consumer, nanos, RetentionPolicy } from 'nats';
import type { Bus } from '../bus/bus.js';
import { Failure, messageOf } from '../system/failure.js';
import type { Cell, Outcome } from './cell.js';

// Two JetStream work queues, which every sweep on a broker shares. A message leaves one when it is acknowledged.
// Subjects are made of hashes alone, so no name that a user chose is ever part of one.

export const CELLS = 'HYPERBED_CELLS';
export const OUTCOMES = 'HYPERBED_OUTCOMES';

export const cellSubject = (fingerprint: string, sweep: string): string =>
  `hyperbed-sweep.cell.${fingerprint}.${sweep}`;
export const outcomeSubject = (sweep: string): string => `hyperbed-sweep.outcome.${sweep}`;

/** A cell goes to another worker once its own has been silent for this long. */
export const SILENCE_MS = 5000;
/** The shortest wait for a message that the client allows. */
export const PULL_MS = 1000;
/** What a sweep that was killed and never resumed leaves on the broker goes after this long. */
export const KEPT_MS = 7 * 24 * 3600 * 1000;

/** `round` tells a leader's own requests from those of one before it. */
export interface Job {
  readonly key: string;
  readonly round: string;
  readonly cell: Cell;
}

export interface Answer {
  readonly key: string;
  readonly round: string;
  readonly outcome: Outcome;
}

/** Makes the queues unless they are there, and returns the consumer that all workers of one build share. */
export async function openQueues(bus: Bus, fingerprint: string): Promise<Consumer> {
  const { connection, where } = bus;
  if (!connection.info?.jetstream)
    throw new Failure(`NATS at ${where} has no JetStream. Start it as: nats-server --jetstream --store_dir FOLDER`);
  try {
    const { streams, consumers } = await connection.jetstreamManager();
    const retention = RetentionPolicy.Workqueue;
    await streams.add({ name: CELLS, subjects: [cellSubject('*', '*')], retention });
    await streams.add({ name: OUTCOMES, subjects: [outcomeSubject('*')], retention, max_age: nanos(KEPT_MS) });
    const there = await consumers.info(CELLS, fingerprint).catch(() => undefined);
    // Adding a consumer again would have a work queue refuse it, as overlapping with itself.
    if (there === undefined) {
      const config = {
        durable_name: fingerprint,
        filter_subject: cellSubject(fingerprint, '*'),
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(SILENCE_MS),
        max_ack_pending: 10_000,
        max_waiting: 10_000,
      };
      // Another worker may have been quicker.
      await consumers.add(CELLS, config).catch(() => consumers.info(CELLS, fingerprint));
    }
    return await connection.jetstream().consumers.get(CELLS, fingerprint);
  } catch (error) {
    throw new Failure(
      `NATS at ${where} did not set up the sweep's queues (${messageOf(error)}). This account needs JetStream, with room for two streams.`,
    );
  }
}
