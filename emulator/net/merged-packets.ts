import { Fifo } from '../engine/fifo.js';
import { type Frame, TCP } from './frame.js';
import { ACK, endOf, PSH } from './segment.js';

/** The page behind each slot of the RX ring. */
const SLOT_BYTES = 4096;
/** What IP's length field allows. */
const MOST_PACKET_BYTES = 65535;

interface Packet {
  /** Those that the guest has not taken. */
  frames: number;
  merged: boolean;
  sizeBytes: number;
  readonly firstDueNs: number;
}

/**
 * The room that frames take when the driver domain merges them, as Linux's GRO does. TCP segments that follow on
 * and come in one interrupt of the physical NIC are one packet. That fills whole pages of the RX ring, and takes one
 * place in the backend's queue however long it is.
 */
export class MergedPackets {
  /** The RX ring's, then those of the backend's queue. */
  private readonly packets = new Fifo<Packet>();
  /** The last frame of the last packet, while another may join it. */
  private tail: Frame | undefined = undefined;
  /** Of all the packets. */
  slots = 0;

  constructor(
    private readonly intervalNs: number,
    private readonly queuePackets: number,
  ) {}

  /** Returns whether there was room for the frame, beside a ring of `ringSlots`. */
  add(frame: Frame, ringSlots: number): boolean {
    const { last } = this.packets;
    if (last !== undefined && this.joins(frame, last)) {
      this.slots -= slotsOf(last);
      last.frames++;
      last.merged = true;
      last.sizeBytes += frame.payloadBytes;
      this.slots += slotsOf(last);
    } else if (this.hasRoom(ringSlots)) {
      this.packets.push({ frames: 1, merged: false, sizeBytes: frame.sizeBytes, firstDueNs: frame.dueNs });
      this.slots++;
    } else {
      this.tail = undefined;
      return false;
    }
    this.tail = frame.protocol === TCP && frame.flags === ACK && frame.payloadBytes > 0 ? frame : undefined;
    return true;
  }

  /** The guest takes the first frame. Returns how many slots that frees. */
  take(): number {
    const packet = this.packets.first as Packet;
    if (this.packets.length === 1) this.tail = undefined;
    if (--packet.frames > 0) return 0;
    this.packets.shift();
    this.slots -= slotsOf(packet);
    return slotsOf(packet);
  }

  /** As tcp_gro_receive(): a push ends a packet, and anything else unusual stays apart. */
  private joins(frame: Frame, packet: Packet): boolean {
    const { tail } = this;
    return (
      tail !== undefined &&
      frame.protocol === TCP &&
      (frame.flags & ~PSH) === ACK &&
      frame.payloadBytes > 0 &&
      frame.payloadBytes <= tail.payloadBytes &&
      frame.source === tail.source &&
      frame.sourcePort === tail.sourcePort &&
      frame.port === tail.port &&
      frame.seq === endOf(tail) &&
      frame.dueNs - packet.firstDueNs < this.intervalNs &&
      packet.sizeBytes + frame.payloadBytes <= MOST_PACKET_BYTES
    );
  }

  /** A packet is in the ring if it begins there, since netback keeps room for the largest. */
  private hasRoom(ringSlots: number): boolean {
    const { packets, queuePackets } = this;
    if (this.slots < ringSlots) return true;
    let inRing = 0;
    for (let slots = 0; slots < ringSlots; inRing++) slots += slotsOf(packets.at(inRing) as Packet);
    return packets.length - inRing < queuePackets;
  }
}

/** A merged packet needs one more, to say how it is cut into segments. */
function slotsOf({ sizeBytes, merged }: Packet): number {
  return Math.ceil(sizeBytes / SLOT_BYTES) + (merged ? 1 : 0);
}
