import type { EventLoop } from '../../engine/event-loop.js';
import { RandomStream } from '../../engine/random.js';
import { SortedQueue } from '../../engine/sorted-queue.js';
import { DelayLine } from '../delay-line.js';
import { copyFrame, type Frame } from '../frame.js';
import type { DropCounter, FrameLedger } from '../frame-ledger.js';
import { Occupancy } from '../occupancy.js';
import { chanceDraw, lossDraw, timeDraw } from './draws.js';
import type { NetemRate, NetemSettings } from './settings.js';
import { SlotQueue } from './slot.js';
import { distributionTable, TABLE_SCALE } from './tables.js';

export interface NetemPlace {
  readonly loop: EventLoop;
  readonly ledger: FrameLedger;
  /** The link, as `from->to`. */
  readonly name: string;
  /** Names its random streams, where `name` is shared. */
  readonly stream?: string;
  readonly seed: number;
  /** Every frame is handed over at least this long before it enters. */
  readonly leadNs: number;
  /** Takes each frame that comes through, with `dueNs` set to the time it leaves. */
  release(frame: Frame): void;
}

/** The least time that any frame spends in a netem with these settings. */
export function leastDelayNs({ delayNs, jitterNs, distribution, reorder, slot }: NetemSettings): number {
  if (reorder?.percent || slot) return 0;
  const deviations = distribution ? (distributionTable(distribution)[0] as number) / TABLE_SCALE : -1;
  return Math.max(0, delayNs + Math.floor(jitterNs * deviations));
}

/**
 * Linux's netem queue on one direction of a link, after netem_enqueue() in Linux 6.18. Without slots, a frame's
 * fate is known as it enters, so it needs no event here and is passed on with its time of leaving.
 */
export class Netem {
  private readonly duplicates: (() => boolean) | undefined;
  private readonly loses: (() => boolean) | undefined;
  private readonly corrupts: (() => boolean) | undefined;
  private readonly reorders: (() => boolean) | undefined;
  private readonly jittered: (() => number) | undefined;
  private readonly dropLoss: DropCounter;
  private readonly dropLimit: DropCounter;
  /** The frames inside. Without jitter they leave in order, which is the cheaper count. */
  private readonly inOrder = new Occupancy();
  private readonly leaveTimesNs = new SortedQueue<number>((a, b) => a < b);
  private readonly slots: SlotQueue | undefined;
  private readonly slotEntrance: DelayLine | undefined;
  private latestLeaveNs = 0;
  private sinceReorder = 0;

  constructor(
    private readonly settings: NetemSettings,
    private readonly place: NetemPlace,
  ) {
    const { loop, ledger, name, leadNs } = place;
    // Each kind of decision has its own stream, so that adding jitter leaves the same frames lost.
    const stream = (kind: string): RandomStream =>
      new RandomStream(
        settings.seed === undefined ? place.seed : 0,
        `netem ${place.stream ?? name} ${kind} ${settings.seed ?? ''}`,
      );
    const { delayNs, jitterNs, delayCorrelationPercent, distribution, slot } = settings;
    this.duplicates = settings.duplicate && chanceDraw(stream('duplicate'), settings.duplicate);
    this.loses = settings.loss && lossDraw(stream('loss'), settings.loss);
    this.corrupts = settings.corrupt && chanceDraw(stream('corrupt'), settings.corrupt);
    this.reorders = settings.reorder && chanceDraw(stream('reorder'), settings.reorder);
    this.jittered =
      jitterNs > 0 ? timeDraw(stream('delay'), delayNs, jitterNs, delayCorrelationPercent, distribution) : undefined;
    this.dropLoss = ledger.counter(name, 'netem', 'loss');
    this.dropLimit = ledger.counter(name, 'netem', 'limit');
    this.slots = slot && new SlotQueue(loop, slot, stream('slot'), leadNs, place.release);
    this.slotEntrance = slot && new DelayLine(loop, (frame) => this.enqueue(frame, loop.nowNs + leadNs, true));
  }

  /** Takes a frame that enters at `enterNs`. These times never go back. */
  send(frame: Frame, enterNs: number): void {
    if (this.slotEntrance === undefined) this.enqueue(frame, enterNs, true);
    else this.slotEntrance.push(frame, enterNs - this.place.leadNs);
  }

  private enqueue(frame: Frame, nowNs: number, original: boolean): void {
    const duplicated = original && this.duplicates?.() === true;
    if (duplicated) this.place.ledger.duplicated++;
    // No modelled traffic is ECN-capable, so `ecn` drops like any loss.
    const lost = this.loses?.() === true;
    if (lost) this.dropLoss(1);
    if (lost && !duplicated) return;
    const copy = duplicated && !lost ? copyFrame(frame) : undefined;
    if (this.corrupts?.()) frame.corrupt = true;
    if (this.lengthAt(nowNs) >= this.settings.limit) {
      this.dropLimit(copy === undefined ? 1 : 2);
      return;
    }
    if (copy !== undefined) this.enqueue(copy, nowNs, false);
    if (this.reorders !== undefined && this.sinceReorder >= (this.settings.gap ?? 1) - 1 && this.reorders()) {
      this.sinceReorder = 0;
      frame.dueNs = nowNs;
      this.place.release(frame);
    } else {
      this.sinceReorder++;
      this.delay(frame, nowNs);
    }
  }

  private delay(frame: Frame, nowNs: number): void {
    const { rate, delayNs } = this.settings;
    let leaveNs = nowNs + (this.jittered === undefined ? delayNs : this.jittered());
    if (rate !== undefined) {
      leaveNs = Math.max(leaveNs, this.latestLeaveNs) + transmitTimeNs(frame.sizeBytes, rate);
      this.latestLeaveNs = leaveNs;
    }
    frame.dueNs = leaveNs;
    if (this.slots !== undefined) {
      this.slots.push(frame);
      return;
    }
    if (this.jittered === undefined) {
      this.inOrder.hold(1);
      this.inOrder.releaseAt(leaveNs, 1);
    } else {
      this.leaveTimesNs.push(leaveNs);
    }
    this.place.release(frame);
  }

  private lengthAt(nowNs: number): number {
    if (this.slots !== undefined) return this.slots.length;
    if (this.jittered === undefined) return this.inOrder.levelAt(nowNs);
    while ((this.leaveTimesNs.first ?? Infinity) <= nowNs) this.leaveTimesNs.shift();
    return this.leaveTimesNs.length;
  }
}

function transmitTimeNs(sizeBytes: number, rate: NetemRate): number {
  let bytes = sizeBytes + rate.packetOverheadBytes;
  if (rate.cellBytes > 0) bytes = Math.ceil(bytes / rate.cellBytes) * (rate.cellBytes + rate.cellOverheadBytes);
  return Math.floor((Math.max(0, bytes) * 8e9) / rate.bitsPerSecond);
}
