import type { Account } from '../cpu/meter.js';
import { Fifo } from '../engine/fifo.js';
import type { Worker } from '../guest/worker.js';
import type { Frame } from '../net/frame.js';
import type { DropCounter } from '../net/frame-ledger.js';
import type { Nic } from '../net/nic.js';
import { wireFrames } from '../net/tso.js';
import type { Costs } from './hardware.js';

/** TUN_READQ_SIZE in Linux 3.2. */
export const TAP_FRAMES = 500;
/** The most that one piece of work handles. A longer one would hold its first frames back. */
const BATCH_FRAMES = 8;
const BATCH_BYTES = 2 ** 15;

export interface Bridge {
  isLocal(address: number): boolean;
  /** Returns when the frame's buffer is done with. */
  forward(frame: Frame): number;
}

/** One VM's vhost-net thread. It copies each frame out of the TX ring or into the RX ring, when it has a core. */
export class VhostNet {
  /** Set once its VM has stopped. */
  dropIncoming: DropCounter | undefined = undefined;
  /** Bounded by the TX ring. */
  private readonly outgoing = new Fifo<Frame>();
  private readonly tap = new Fifo<Frame>();
  private awake = false;
  private sending = false;
  private batchFrames = 0;
  private batchBytes = 0;

  constructor(
    private readonly worker: Worker,
    private readonly copies: Account,
    private readonly costs: Costs,
    readonly nic: Nic,
    private readonly bridge: Bridge,
    private readonly dropFull: DropCounter,
  ) {
    nic.backend = (frame) => this.queue(this.outgoing, frame);
  }

  /** Takes a frame for the guest. */
  receive(frame: Frame): void {
    if (this.tap.length < TAP_FRAMES) this.queue(this.tap, frame);
    else this.dropFull(1);
  }

  private queue(frames: Fifo<Frame>, frame: Frame): void {
    frames.push(frame);
    if (!this.awake) this.begin();
  }

  /** The two directions take turns. */
  private begin(): void {
    const { outgoing, tap, worker, costs } = this;
    this.awake = outgoing.length + tap.length > 0;
    if (!this.awake) return;
    this.sending = tap.length === 0 || (outgoing.length > 0 && !this.sending);
    const frames = this.sending ? outgoing : tap;
    const mostFrames = Math.min(frames.length, BATCH_FRAMES);
    let workNs = 0;
    this.batchBytes = 0;
    for (this.batchFrames = 0; this.batchFrames < mostFrames && this.batchBytes < BATCH_BYTES; this.batchFrames++) {
      const frame = frames.at(this.batchFrames) as Frame;
      const local = this.bridge.isLocal(this.sending ? frame.destination : frame.source);
      // Section 4.2.1 of the dissertation counts a copy between two VMs, besides that of each one's virtio queue.
      const copies = this.sending && local ? 2 : 1;
      frame.copies += copies;
      this.batchBytes += copies * frame.sizeBytes;
      workNs += costs.vhostFrameNs + (this.sending || local ? 0 : (wireFrames(frame) - 1) * costs.groFrameNs);
    }
    worker.work(workNs + this.batchBytes * costs.copyByteNs, this.finish);
  }

  private readonly finish = (): void => {
    const { nic, dropIncoming } = this;
    this.worker.copied(this.copies, this.batchBytes);
    for (let left = this.batchFrames; left > 0; left--) {
      const frame = (this.sending ? this.outgoing : this.tap).shift() as Frame;
      if (this.sending) nic.transmitted(this.bridge.forward(frame));
      else if (dropIncoming) dropIncoming(1);
      else nic.receive(frame);
    }
    this.begin();
  };
}
