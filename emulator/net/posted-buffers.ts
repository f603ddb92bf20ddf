import type { Fifo } from '../engine/fifo.js';
import type { Frame } from './frame.js';
import { ringFrames, slotsOf } from './ring-pages.js';

// After netfront and netback in Linux 2.6.18 for Xen. Those of Linux 3.2 do the same.

/** The least rx_target, and its first value. */
export const POSTED_TARGET = 64;
/** Netback stops unless there is room for its largest packet, which takes MAX_SKB_FRAGS + 2 = 20 slots. */
const HELD_BACK = 19;
/** NAPI's weight. */
const MOST_POLLED_FRAMES = 64;

/** The buffers that netfront has put in the RX ring. A slot without one can take no frame. */
export class PostedBuffers {
  /** rx_target */
  private target = POSTED_TARGET;
  private posted = POSTED_TARGET;
  private leftInPoll = 0;
  /** The slot that says how a segment is cut up keeps its buffer, which goes back in the ring when the poll ends. */
  private reposted = 0;

  constructor(
    private readonly ringSlots: number,
    /** The frames in the ring, and then those in the backend's queue. */
    private readonly waiting: Fifo<Frame>,
  ) {}

  /** How many slots a frame can begin in, until the guest next polls the ring. */
  get usableSlots(): number {
    return this.posted - HELD_BACK;
  }

  /** The guest takes the first frame. A poll covers those that were in the ring when it began. */
  take(): Frame {
    if (this.leftInPoll === 0) this.leftInPoll = Math.min(this.framesInRing, MOST_POLLED_FRAMES);
    const frame = this.waiting.shift() as Frame;
    const slots = slotsOf(frame);
    this.posted -= slots;
    if (slots > 1) this.reposted++;
    if (--this.leftInPoll === 0) this.refill();
    return frame;
  }

  private get framesInRing(): number {
    return Math.min(this.waiting.length, ringFrames(this.waiting, this.usableSlots));
  }

  /**
   * The end of xennet_poll(). The target doubles if under a quarter of it is free. Frames of one slot always leave
   * more than that, so only joined segments raise it.
   */
  private refill(): void {
    let freeSlots = this.posted + this.reposted;
    for (let at = this.framesInRing - 1; at >= 0; at--) freeSlots -= slotsOf(this.waiting.at(at) as Frame);
    this.posted += this.reposted;
    this.reposted = 0;
    if (freeSlots > Math.floor((3 * this.target) / 4) && this.target > POSTED_TARGET) this.target--;
    // A batch of less than half the target is not worth posting.
    if (this.target - this.posted < Math.floor(this.target / 2)) return;
    this.posted = this.target;
    if (freeSlots < Math.floor(this.target / 4)) this.target = Math.min(2 * this.target, this.ringSlots);
  }
}
