import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { AckPolicy, type Consumer, type JsMsg, nanos } from 'nats';
import { type Bus, decodeJson, encodeJson } from '../bus/bus.js';
import { Failure, messageOf } from '../system/failure.js';
import type { Outcome } from './cell.js';
import { isRun } from './folder.js';
import type { KeyedCell } from './grid.js';
import {
  type Answer,
  CELLS,
  cellSubject,
  type Job,
  KEPT_MS,
  OUTCOMES,
  openQueues,
  outcomeSubject,
  PULL_MS,
} from './queue.js';

/** How many cells are in the queue at once. This bounds the broker's storage, and the work left by a killed sweep. */
const WINDOW = 2000;
/** How long the broker may be unusable. */
const PATIENCE_MS = 30_000;

export interface LeaderSettings {
  /** The same each time that this sweep is resumed, and in hex. */
  readonly sweep: string;
  readonly fingerprint: string;
  readonly signal: AbortSignal;
  /** Is called once for each cell, however often that was run. */
  onOutcome(outcome: Outcome, cell: KeyedCell): void;
  /** Is called about once a second while no worker is to be seen. It may throw, to give up. */
  onIdle(): void;
  onWarning(message: string): void;
}

/** Hands cells to workers through the queue, and gathers their outcomes. */
export class Leader {
  private readonly missing: Map<string, KeyedCell>;
  /** Those of `missing` that are in the queue. */
  private readonly queued = new Set<string>();
  private readonly round = randomUUID();
  private soundAtMs = performance.now();

  constructor(
    private readonly bus: Bus,
    cells: readonly KeyedCell[],
    private readonly settings: LeaderSettings,
  ) {
    this.missing = new Map(cells.map((cell) => [cell.key, cell]));
  }

  /** Resolves once every cell has an outcome, or the signal aborts. */
  async lead(): Promise<void> {
    let queue: Consumer | undefined = await openQueues(this.bus, this.settings.fingerprint);
    try {
      while (this.working) {
        try {
          await this.follow(queue ?? (await openQueues(this.bus, this.settings.fingerprint)));
        } catch (error) {
          // The first attempt found the broker sound, so only the loss of all workers is final.
          if (error instanceof NoWorkers) throw error;
          const trouble = `NATS at ${this.bus.where} is not usable (${messageOf(error)})`;
          if (performance.now() - this.soundAtMs > PATIENCE_MS) throw new Failure(trouble);
          if (queue) this.settings.onWarning(`${trouble}. Trying on for ${PATIENCE_MS / 1000} s.`);
          await sleep(PULL_MS / 4);
        }
        queue = undefined;
      }
    } finally {
      // What cannot be withdrawn now goes when the sweep is resumed.
      if (this.bus.connected) await this.withdraw().catch(() => {});
    }
  }

  private get working(): boolean {
    return this.missing.size > 0 && !this.settings.signal.aborted;
  }

  /** Starts from whatever the broker holds, and goes on until the end or a break in the connection. */
  private async follow(queue: Consumer): Promise<void> {
    const { bus } = this;
    const { breaks } = bus;
    const { sweep, fingerprint } = this.settings;
    const { streams, consumers } = await bus.connection.jetstreamManager();
    // A new consumer is also given the outcomes that a killed leader took and never acknowledged.
    await consumers.delete(OUTCOMES, sweep).catch(() => {});
    const { num_pending: waiting } = await consumers.add(OUTCOMES, {
      durable_name: sweep,
      filter_subject: outcomeSubject(sweep),
      ack_policy: AckPolicy.Explicit,
      inactive_threshold: nanos(KEPT_MS),
    });
    const outcomes = await bus.connection.jetstream().consumers.get(OUTCOMES, sweep);
    for (let count = 0; count < waiting; count++) this.take(await outcomes.next({ expires: PULL_MS }));
    await streams.purge(CELLS, { filter: cellSubject(fingerprint, sweep) });
    this.queued.clear();

    const unsent = this.missing.values();
    while (this.working) {
      for (let next: KeyedCell | undefined; this.queued.size < WINDOW && this.working; ) {
        next = unsent.next().value;
        if (next === undefined) break;
        await this.send(next);
      }
      const message = this.working ? await outcomes.next({ expires: PULL_MS }) : null;
      this.take(message);
      if (bus.breaks !== breaks) throw new Error('the connection broke');
      if (message === null && this.working) await this.lookForWorkers(queue);
      this.soundAtMs = performance.now();
    }
  }

  private async send(keyed: KeyedCell): Promise<void> {
    const { key, ...cell } = keyed;
    const bytes = encodeJson({ key, round: this.round, cell } satisfies Job);
    if (bytes.length > this.bus.maxPayloadBytes) {
      this.settle(keyed, { error: `it takes ${bytes.length} bytes, which is over the NATS server's max_payload` });
      return;
    }
    this.queued.add(key);
    await this.bus.connection.jetstream().publish(cellSubject(this.settings.fingerprint, this.settings.sweep), bytes);
  }

  private take(message: JsMsg | null): void {
    if (message === null) return;
    const { key = '', round, outcome } = answerOf(message);
    const cell = this.missing.get(key);
    // A result from before a resumption is as good as a new one. A failure deserves another try.
    const usable = isRun(outcome?.run) || (typeof outcome?.error === 'string' && round === this.round);
    if (cell && outcome && usable) this.settle(cell, outcome);
    message.ack();
  }

  private settle(cell: KeyedCell, outcome: Outcome): void {
    this.missing.delete(cell.key);
    this.queued.delete(cell.key);
    this.settings.onOutcome(outcome, cell);
  }

  private async lookForWorkers(queue: Consumer): Promise<void> {
    const { num_waiting: pulls, num_ack_pending: taken, num_pending: untaken } = await queue.info();
    const { state } = await (await this.bus.connection.jetstreamManager()).streams.info(OUTCOMES, {
      subjects_filter: outcomeSubject(this.settings.sweep),
    });
    if (taken + untaken === 0 && state.subjects === undefined) throw new Error('the queue has lost cells');
    if (pulls + taken === 0) this.settings.onIdle();
  }

  /** Outcomes that are still to come stay on the broker for a resumption, unless nothing is missing. */
  private async withdraw(): Promise<void> {
    const { sweep, fingerprint } = this.settings;
    const { streams, consumers } = await this.bus.connection.jetstreamManager();
    await streams.purge(CELLS, { filter: cellSubject(fingerprint, sweep) });
    if (this.missing.size === 0) await streams.purge(OUTCOMES, { filter: outcomeSubject(sweep) });
    await consumers.delete(OUTCOMES, sweep);
  }
}

/** For `onIdle` to throw, when no worker will ever come. */
export class NoWorkers extends Failure {}

function answerOf({ data }: JsMsg): Partial<Answer> {
  try {
    return decodeJson<Answer>(data) ?? {};
  } catch {
    return {};
  }
}
