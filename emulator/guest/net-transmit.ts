import type { Task } from '../cpu/processor.js';
import type { EventLoop, Timer } from '../engine/event-loop.js';
import { Fifo } from '../engine/fifo.js';
import type { Frame } from '../net/frame.js';
import type { DropCounter } from '../net/frame-ledger.js';
import type { Nic } from '../net/nic.js';
import { type SendBuffer, truesizeBytes } from './send-buffer.js';

/** Linux's default txqueuelen. */
const QDISC_FRAMES = 1000;

/** The guest driver's sending half: a queue in front of the TX ring, which only a running vCPU can move on. */
export class NetTransmit {
  private readonly qdisc = new Fifo<Frame>();
  /** For each frame in the ring or the qdisc, oldest first: the buffer that it is charged to, and how much. */
  private readonly owners = new Fifo<SendBuffer | undefined>();
  private readonly charges = new Fifo<number>();
  private readonly completion: Timer;

  constructor(
    private readonly loop: EventLoop,
    private readonly nic: Nic,
    private readonly handler: Task,
    raise: (handler: Task, then: () => void) => void,
    private readonly dropFull: DropCounter,
  ) {
    const refill = (): void => this.refill();
    this.completion = loop.timer(() => {
      if (!handler.busy) raise(handler, refill);
    });
  }

  get queuedFrames(): number {
    return this.qdisc.length;
  }

  send(frame: Frame, owner: SendBuffer | undefined): void {
    if (this.qdisc.length >= QDISC_FRAMES) {
      this.dropFull(1);
      return;
    }
    frame.journey &&= this.nic.stopwatch?.lap(frame.journey, 'processing');
    const chargeBytes = truesizeBytes(frame.sizeBytes);
    owner?.hold(chargeBytes);
    this.owners.push(owner);
    this.charges.push(chargeBytes);
    if (this.qdisc.length === 0 && this.hasSlot()) {
      this.nic.transmit(frame);
    } else {
      this.qdisc.push(frame);
      if (!this.handler.busy) this.awaitSlot();
    }
  }

  /** Drops what waits in front of the ring. */
  lose(drop: DropCounter): void {
    const inRing = this.owners.length - this.qdisc.length;
    for (let index = 0, count = this.owners.length; index < count; index++) {
      const [owner, chargeBytes] = [this.owners.shift(), this.charges.shift() as number];
      if (index < inRing) {
        this.owners.push(owner);
        this.charges.push(chargeBytes);
      } else {
        this.qdisc.shift();
        drop(1);
        owner?.releaseAt(this.loop.nowNs, chargeBytes);
      }
    }
  }

  transmitted(atNs: number): void {
    const chargeBytes = this.charges.shift() as number;
    this.owners.shift()?.releaseAt(atNs, chargeBytes);
    if (this.qdisc.length > 0 && !this.handler.busy) this.awaitSlot();
  }

  private hasSlot(): boolean {
    return this.nic.txRing.levelAt(this.loop.nowNs) < this.nic.plan.ringSlots;
  }

  /** Asks for an interrupt when half of the ring is free, as netfront does. */
  private awaitSlot(): void {
    if (this.completion.armed) return;
    const atNs = this.nic.txRing.whenAtMostNs(Math.floor(this.nic.plan.ringSlots / 2));
    if (atNs !== Infinity) this.completion.set(Math.max(atNs, this.loop.nowNs));
  }

  private refill(): void {
    while (this.qdisc.length > 0 && this.hasSlot()) this.nic.transmit(this.qdisc.shift() as Frame);
    this.completion.cancel();
    if (this.qdisc.length > 0) this.awaitSlot();
  }
}
