// After drivers/xen/netfront/netfront.c and netback/netback.c in Linux 2.6.18 for Xen.

/**
 * rx_target. Netfront would double it on finding under a quarter of its buffers free, but netback stops before
 * that, so with frames of one slot each it never leaves its least value.
 */
export const POSTED_TARGET = 64;
/** Netback stops unless there is room for its largest packet, which takes MAX_SKB_FRAGS + 2 = 20 slots. */
const HELD_BACK = 19;

/** The buffers that netfront has put in the RX ring. A slot without one can take no frame. */
export class PostedBuffers {
  private posted = POSTED_TARGET;
  private leftInPoll = 0;

  /** How many frames the ring can hold until the guest next polls it. */
  get usableSlots(): number {
    return this.posted - HELD_BACK;
  }

  /** The guest takes the first of `waitingFrames`. A poll covers those that were in the ring when it began. */
  consume(waitingFrames: number): void {
    if (this.leftInPoll === 0) this.leftInPoll = Math.min(waitingFrames, this.usableSlots);
    this.posted--;
    // It refills at the end of a poll, and only once that is worth a batch of half the target.
    if (--this.leftInPoll === 0 && this.posted <= POSTED_TARGET / 2) this.posted = POSTED_TARGET;
  }
}
