import { PACKET_BYTES } from './channel.js';

export const SLAB_BYTES = 2 ** 20;
/** Of each size. */
const MOST_KEPT_BYTES = 8 * 2 ** 20;

/** One host's spare buffers for whole packets and slabs. Making a new one for each packet took a third of a read's time. */
export class BufferPool {
  private readonly spare = new Map<number, Uint8Array[]>([
    [PACKET_BYTES, []],
    [SLAB_BYTES, []],
  ]);

  /** Its content is arbitrary. */
  take(sizeBytes: number): Uint8Array {
    return this.spare.get(sizeBytes)?.pop() ?? new Uint8Array(sizeBytes);
  }

  /** Nothing else may still refer to `bytes`. */
  give(bytes: Uint8Array | undefined): void {
    const spare = bytes && this.spare.get(bytes.length);
    if (bytes && spare && spare.length * bytes.length < MOST_KEPT_BYTES) spare.push(bytes);
  }
}
