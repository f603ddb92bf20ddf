import { LINE_BYTES } from '../cpu/cache.js';

/** What a guest's work costs on its host, in nanoseconds. host/hardware.ts works these out from cycles. */
export interface GuestCosts {
  readonly cycleNs: number;
  readonly threadSwitchNs: number;
  readonly interruptNs: number;
  /** The driver and the protocols, for one frame received. */
  readonly receiveFrameNs: number;
  /** The system call, the protocols and the driver, for one frame sent. */
  readonly sendFrameNs: number;
  /** The system call that reads from a socket, less its copy. */
  readonly readNs: number;
  /** The block layer and the driver, for one request; the page cache, for one page less its copy. */
  readonly blockRequestNs: number;
  readonly pageNs: number;
  readonly copyByteNs: number;
  readonly cacheLines: number;
  /** Sweeping one cache line that is in the cache, and one that is not. */
  readonly warmLineNs: number;
  readonly coldLineNs: number;
}

/** Copying one byte from the head of a socket's queue. A queue that is larger than the cache has pushed its head out. */
export function queuedByteNs(costs: GuestCosts, queuedBytes: number): number {
  return queuedBytes > costs.cacheLines * LINE_BYTES ? costs.coldLineNs / LINE_BYTES : costs.copyByteNs;
}
