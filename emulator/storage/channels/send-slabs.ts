import { Fifo } from '../../engine/fifo.js';
import type { Connection } from '../../guest/tcp/connection.js';
import { type BufferPool, SLAB_BYTES } from './buffer-pool.js';

/**
 * Lays what a long connection sends side by side in memory, and uses that memory again. A large segment can then refer
 * to its bytes where they lie. Making a copy for each one that spans two writes took a third of a read's time.
 */
export class SendSlabs {
  /** The full ones that segments may still refer to, and where each ends in the stream. */
  private readonly lent = new Fifo<{ readonly slab: Uint8Array; readonly endOffset: number }>();
  private slab: Uint8Array | undefined = undefined;
  private usedBytes = 0;

  constructor(
    private readonly connection: Connection,
    private readonly buffers: BufferPool,
  ) {}

  /** Returns what to write next in place of `bytes`: a copy, unless the connection has sent little so far. */
  place(bytes: Uint8Array): Uint8Array {
    const { lent, buffers } = this;
    const { sender, readByPeer } = this.connection;
    if (sender.written < SLAB_BYTES || bytes.length > SLAB_BYTES) return bytes;
    if (this.slab === undefined || this.usedBytes + bytes.length > SLAB_BYTES) {
      if (this.slab !== undefined) lent.push({ slab: this.slab, endOffset: sender.written });
      while ((lent.first?.endOffset ?? Infinity) <= readByPeer) buffers.give(lent.shift()?.slab);
      this.slab = buffers.take(SLAB_BYTES);
      this.usedBytes = 0;
    }
    this.slab.set(bytes, this.usedBytes);
    this.usedBytes += bytes.length;
    return this.slab.subarray(this.usedBytes - bytes.length, this.usedBytes);
  }
}
