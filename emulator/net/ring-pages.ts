import type { Fifo } from '../engine/fifo.js';
import { ETHERNET_HEADER_BYTES, type Frame, MTU_BYTES } from './frame.js';

/** The page behind each slot of Xen's RX ring. */
const SLOT_BYTES = 4096;

/** A segment that GRO has joined fills whole pages, and takes one slot more to say how it is cut up. */
export function slotsOf({ sizeBytes }: Frame): number {
  return sizeBytes > ETHERNET_HEADER_BYTES + MTU_BYTES ? Math.ceil(sizeBytes / SLOT_BYTES) + 1 : 1;
}

/**
 * How many frames a ring of `ringSlots` holds: the first of those that wait, and then one for each free slot. A frame
 * fits if it begins in the ring, since netback keeps room for the largest.
 */
export function ringFrames(waiting: Fifo<Frame>, ringSlots: number): number {
  let frames = 0;
  for (let slots = 0; slots < ringSlots; frames++) {
    const frame = waiting.at(frames);
    if (frame === undefined) return frames + ringSlots - slots;
    slots += slotsOf(frame);
  }
  return frames;
}
