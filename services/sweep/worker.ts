import { setTimeout as sleep } from 'node:timers/promises';
import type { Consumer, JsMsg } from 'nats';
import type { Logger } from 'pino';
import { type Bus, decodeJson, encodeJson } from '../bus/bus.js';
import { messageOf } from '../system/failure.js';
import { unlessAborted } from '../system/waiting.js';
import type { Outcome, ThreadSettings } from './cell.js';
import { CellThread } from './pool.js';
import { type Answer, type Job, openQueues, outcomeSubject, PULL_MS, SILENCE_MS } from './queue.js';

/** A cell that has outlived this many workers may be what kills them. */
const MOST_DELIVERIES = 5;

export interface WorkerSettings extends ThreadSettings {
  readonly fingerprint: string;
  readonly threads: number;
}

/** Runs cells from the queue until `signal` aborts. It takes one only when a thread is free for it. */
export async function work(bus: Bus, settings: WorkerSettings, log: Logger, signal: AbortSignal): Promise<void> {
  const { fingerprint, threads, pluginFiles, confined } = settings;
  const first = await openQueues(bus, fingerprint);
  log.info({ threads, build: fingerprint }, 'waiting for cells');
  const pool = Array.from({ length: threads }, () => new CellThread({ pluginFiles, fingerprint, confined }));
  signal.addEventListener('abort', () => Promise.all(pool.map((thread) => thread.stop())));

  const serve = async (thread: CellThread): Promise<void> => {
    let queue: Consumer | undefined = first;
    let { breaks } = bus;
    let complaint = '';
    while (!signal.aborted) {
      try {
        // A broker that has restarted may have lost its queues.
        if (queue === undefined || breaks !== bus.breaks) {
          breaks = bus.breaks;
          queue = await unlessAborted(openQueues(bus, fingerprint), signal);
        }
        const message = await unlessAborted(queue.next({ expires: 2 * PULL_MS }), signal);
        if (message) await answer(bus, message, thread, log);
        complaint = '';
      } catch (error) {
        if (signal.aborted) return;
        if (messageOf(error) !== complaint) log.warn({ error: messageOf(error) }, 'trouble with the queue; trying on');
        complaint = messageOf(error);
        queue = undefined;
        await sleep(PULL_MS);
      }
    }
  };
  await Promise.all(pool.map(serve));
}

/** The cell is acknowledged only once the broker has its outcome, so a death at any moment loses nothing. */
async function answer(bus: Bus, message: JsMsg, thread: CellThread, log: Logger): Promise<void> {
  const job = jobOf(message);
  if (job === undefined) {
    log.warn('dropped a message that is no cell');
    message.term();
    return;
  }
  const { key, round, cell } = job;
  const delivery = message.info.redeliveryCount;
  const pulse = setInterval(() => bus.connected && message.working(), SILENCE_MS / 5);
  try {
    log.info({ key, delivery }, 'running a cell');
    const outcome =
      delivery > MOST_DELIVERIES
        ? { error: `${MOST_DELIVERIES} workers in turn were lost while they ran it. It may need more memory.` }
        : await thread.run(cell);
    if (outcome === undefined) {
      message.nak();
      return;
    }
    const bytesOf = (each: Outcome): Uint8Array => encodeJson({ key, round, outcome: each } satisfies Answer);
    let bytes = bytesOf(outcome);
    if (bytes.length > bus.maxPayloadBytes)
      bytes = bytesOf({
        error: `its result of ${bytes.length} bytes is too large. Raise the NATS server's max_payload.`,
      });
    await bus.connection.jetstream().publish(outcomeSubject(message.subject.split('.').at(-1) as string), bytes);
    message.ack();
    log.info({ key, error: outcome.error }, 'finished a cell');
  } finally {
    clearInterval(pulse);
  }
}

function jobOf({ data }: JsMsg): Job | undefined {
  try {
    const job = decodeJson<Job>(data);
    return typeof job.key === 'string' && typeof job.cell.scenario === 'string' ? job : undefined;
  } catch {
    return undefined;
  }
}
