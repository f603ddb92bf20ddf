import { closeSync, constants, openSync } from 'node:fs';
import { copyFrame, ETHERNET_HEADER_BYTES, type Frame, MTU_BYTES, TCP } from '../../emulator/net/frame.js';
import { ACK, endOf, PSH } from '../../emulator/net/segment.js';
import { bodyOffsetOf, internetChecksum, TCP_CHECKSUM_AT, viewOf, writeFrame } from '../../emulator/net/wire-format.js';
import { Failure } from '../system/failure.js';
import { libc, must } from './libc.js';

export const DEVICE = 'eth0';

// From linux/if_tun.h.
const TUNSETIFF = 0x400454ca;
const TUNSETOFFLOAD = 0x400454d0;
const IFF_TAP = 0x0002;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;
const TUN_F_CSUM = 1;
const TUN_F_TSO4 = 2;
const IFREQ_BYTES = 40;
const IFREQ_FLAGS_AT = 16;

/** struct virtio_net_hdr, which comes before each frame: its size, the offsets of its fields, and their values. */
const HEADER_BYTES = 10;
const FIELD = { flags: 0, gsoType: 1, headerLength: 2, gsoSize: 4, checksumStart: 6, checksumOffset: 8 } as const;
const NEEDS_CSUM = 1;
const GSO_TCPV4 = 1;

const IP_PROTOCOL_AT = 23;
/** IP's length field bounds a train. */
const LONGEST_TRAIN_BYTES = 65535;
const LONGEST_READ_BYTES = 66 * 1024;
/** Frames keep views of what was read, so reads go into fresh memory, a slab at a time. */
const SLAB_BYTES = 2 ** 20;

/**
 * A guest's NIC, as its kernel sees it. It has TSO, GRO and checksum offload, as virtio's does, so one system call
 * moves a train of TCP segments. The device goes when its descriptor is closed.
 */
export class Tap {
  readonly fd: number;
  private slab = Buffer.alloc(0);
  private usedBytes = 0;
  private readonly out = Buffer.alloc(LONGEST_READ_BYTES);

  /** Call it inside the guest's namespace. */
  constructor() {
    try {
      this.fd = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
    } catch (error) {
      throw new Failure(
        `/dev/net/tun cannot be opened for a TAP device (${(error as NodeJS.ErrnoException).code}). ` +
          'Run "modprobe tun", or give the device to the container.',
      );
    }
    const request = Buffer.alloc(IFREQ_BYTES);
    request.write(DEVICE);
    request.writeUInt16LE(IFF_TAP | IFF_NO_PI | IFF_VNET_HDR, IFREQ_FLAGS_AT);
    try {
      must(libc().ioctl(this.fd, TUNSETIFF, request), 'make a TAP device, which needs CAP_NET_ADMIN');
      must(libc().ioctlValue(this.fd, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4), "set a TAP device's offloads");
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Passes on the next thing that the kernel has sent, and returns false if there is none. */
  read(take: (bytes: Uint8Array, segmentBytes: number) => void): boolean {
    if (this.usedBytes + LONGEST_READ_BYTES > this.slab.length) {
      this.slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.usedBytes = 0;
    }
    const { slab, usedBytes: at } = this;
    const sizeBytes = libc().read(this.fd, new Uint8Array(slab.buffer, at), LONGEST_READ_BYTES);
    if (sizeBytes < HEADER_BYTES) return false;
    this.usedBytes += sizeBytes;
    const bytes = new Uint8Array(slab.buffer, at + HEADER_BYTES, sizeBytes - HEADER_BYTES);
    const start = slab.readUInt16LE(at + FIELD.checksumStart);
    const checksumAt = start + slab.readUInt16LE(at + FIELD.checksumOffset);
    // A segment's checksum is worked out only if it is captured, since vSnoop may yet change it.
    if (slab.readUInt8(at) & NEEDS_CSUM && bytes[IP_PROTOCOL_AT] !== TCP && checksumAt + 2 <= bytes.length) {
      const view = viewOf(bytes);
      view.setUint16(checksumAt, internetChecksum(view, start, bytes.length) || 0xffff);
    }
    take(bytes, slab.readUInt16LE(at + FIELD.gsoSize));
    return true;
  }

  /** The kernel has handled the frames when this returns. It refuses them only if the guest has taken its NIC down. */
  write(frames: readonly Frame[]): void {
    for (let first = 0; first < frames.length; ) {
      const end = trainEnd(frames, first);
      this.writeTrain(frames, first, end);
      first = end;
    }
  }

  writeBytes(frame: Uint8Array): void {
    this.out.fill(0, 0, HEADER_BYTES).set(frame, HEADER_BYTES);
    libc().write(this.fd, this.out, HEADER_BYTES + frame.length);
  }

  close(): void {
    closeSync(this.fd);
  }

  private writeTrain(frames: readonly Frame[], first: number, end: number): void {
    const { out } = this;
    const head = frames[first] as Frame;
    const headerBytes = head.sizeBytes - head.payloadBytes;
    const whole = end - first > 1 ? merged(head, frames[end - 1] as Frame) : head;
    const bytes = out.subarray(HEADER_BYTES, HEADER_BYTES + whole.sizeBytes);
    out.fill(0, 0, HEADER_BYTES);
    writeFrame(whole, bytes, true);
    if (head.protocol === TCP) {
      out.writeUInt8(NEEDS_CSUM, FIELD.flags);
      out.writeUInt16LE(bodyOffsetOf(bytes), FIELD.checksumStart);
      out.writeUInt16LE(TCP_CHECKSUM_AT, FIELD.checksumOffset);
    }
    // A KVM host's own TSO and GRO make frames that are long already.
    const long = whole.sizeBytes > ETHERNET_HEADER_BYTES + MTU_BYTES;
    if (whole !== head || long) {
      out.writeUInt8(GSO_TCPV4, FIELD.gsoType);
      out.writeUInt16LE(headerBytes, FIELD.headerLength);
      out.writeUInt16LE(Math.min(head.payloadBytes, ETHERNET_HEADER_BYTES + MTU_BYTES - headerBytes), FIELD.gsoSize);
    }
    if (whole !== head) {
      for (let index = first; index < end; index++) {
        const { payload } = frames[index] as Frame;
        if (payload !== undefined) bytes.set(payload, headerBytes + (index - first) * head.payloadBytes);
      }
    }
    libc().write(this.fd, out, HEADER_BYTES + whole.sizeBytes);
  }
}

/** Where the run of frames ends that GRO would merge with the one at `first`. */
function trainEnd(frames: readonly Frame[], first: number): number {
  const head = frames[first] as Frame;
  if (head.protocol !== TCP || head.payloadBytes === 0 || head.sacks !== undefined) return first + 1;
  const mostSegments = Math.floor((LONGEST_TRAIN_BYTES - head.sizeBytes) / head.payloadBytes) + 1;
  let end = first + 1;
  while (end < frames.length && end - first < mostSegments) {
    if (!continues(head, frames[end - 1] as Frame, frames[end] as Frame)) break;
    end++;
  }
  return end;
}

/** As tcp_gro_receive(): the same flow and the same header, in order, until a short segment or a push. */
function continues(head: Frame, previous: Frame, next: Frame): boolean {
  return (
    previous.flags === ACK &&
    previous.payloadBytes === head.payloadBytes &&
    next.protocol === TCP &&
    next.source === head.source &&
    next.sourcePort === head.sourcePort &&
    next.port === head.port &&
    next.seq === endOf(previous) &&
    (next.flags & ~PSH) === ACK &&
    next.payloadBytes > 0 &&
    next.payloadBytes <= head.payloadBytes &&
    next.sizeBytes - next.payloadBytes === head.sizeBytes - head.payloadBytes &&
    next.ack === head.ack &&
    next.window === head.window &&
    next.tsValue === head.tsValue &&
    next.tsEcho === head.tsEcho
  );
}

/** The header of a train as one segment. */
function merged(head: Frame, last: Frame): Frame {
  const whole = copyFrame(head);
  whole.payloadBytes = (endOf(last) - head.seq) | 0;
  whole.sizeBytes += whole.payloadBytes - head.payloadBytes;
  whole.flags = last.flags;
  whole.payload = undefined;
  return whole;
}
