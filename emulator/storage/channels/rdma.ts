import type { Digest } from '../../engine/digest.js';
import type { Timer } from '../../engine/event-loop.js';
import { Fifo } from '../../engine/fifo.js';
import { MILLISECOND } from '../../engine/time.js';
import type { Worker } from '../../guest/worker.js';
import { type Frame, newFrame, RDMA, RDMA_HEADER_BYTES } from '../../net/frame.js';
import type { DropCounter } from '../../net/frame-ledger.js';
import { ACK } from '../../net/segment.js';
import type { NetworkSite, Uplink } from '../../net/uplink.js';
import type { BufferPool } from './buffer-pool.js';
import {
  type Channel,
  decodeMessage,
  decodePrefix,
  encodeHead,
  type Message,
  PREFIX_BYTES,
  TIMED_OUT,
} from './channel.js';
import { Inbox } from './inbox.js';

// Reliable connections over converged Ethernet. The NIC cuts, orders and repeats the frames, so they cost no CPU.
// In a frame, `port` is the queue pair, `sourcePort` the server's port, `reply` the direction, `sequence` the packet's
// number, and `seq` the length of its transfer. A message is one transfer for its head and one for its data.

/** The largest InfiniBand MTU that fits an Ethernet frame of 1500 bytes. */
const PATH_MTU_BYTES = 1024;
/** What the NIC queues at once, and how often it asks for an acknowledgement. */
const BURST_FRAMES = 32;
/** The most that is on its way. A loss halves the window, in place of the pause frames of a real fabric. */
const WINDOW_FRAMES = 4096;
const LEAST_WINDOW_FRAMES = 2 * BURST_FRAMES;
/** The largest retry_cnt of a queue pair. Here each wait is twice the one before. */
const MOST_RETRIES = 7;
const FIRST_TIMEOUT_NS = 16 * MILLISECOND;
const LEAST_TIMEOUT_NS = MILLISECOND;

export interface RdmaSite extends NetworkSite {
  readonly deliveries: Digest;
  readonly uplink: Uplink;
  readonly buffers: BufferPool;
  /** Posting a work request, or taking its completion. */
  readonly verbNs: number;
}

/** A host's RDMA NIC. */
export class RdmaNic {
  /** The measured time is over, so nothing but acknowledgements goes out. */
  quiet = false;
  /** By port. */
  readonly servers = new Map<number, (channel: Channel) => void>();
  /** By the peer, the number, and who opened it. */
  private readonly pairs = new Map<number, QueuePair>();
  private readonly dropChecksum: DropCounter;
  private opened = 0;

  constructor(
    readonly site: RdmaSite,
    name: string,
  ) {
    this.dropChecksum = site.ledger.counter(name, 'ip', 'checksum');
  }

  connect(peer: number, port: number, timeoutNs: number): Channel {
    return this.add(peer, this.opened++ & 0xffff, port, false, timeoutNs);
  }

  receive(frame: Frame): void {
    const { ledger, deliveries, loop } = this.site;
    if (frame.corrupt) {
      this.dropChecksum(1);
      return;
    }
    ledger.delivered++;
    deliveries.addInteger(loop.nowNs);
    let pair = this.pairs.get(keyOf(frame.source, frame.port, !frame.reply));
    if (pair === undefined) {
      pair = this.add(frame.source, frame.port, frame.sourcePort, true, Infinity);
      this.servers.get(frame.sourcePort)?.(pair);
    }
    pair.take(frame);
  }

  /** The host has crashed. Its peers find that out by their retries. */
  lose(): void {
    for (const pair of this.pairs.values()) pair.fail('was lost in a crash');
  }

  private add(peer: number, number: number, port: number, passive: boolean, timeoutNs: number): QueuePair {
    const pair = new QueuePair(this, peer, number, port, passive, timeoutNs);
    this.pairs.set(keyOf(peer, number, passive), pair);
    return pair;
  }
}

function keyOf(peer: number, number: number, passive: boolean): number {
  return (peer * 0x10000 + number) * 2 + Number(passive);
}

interface Packet {
  readonly transferBytes: number;
  readonly sizeBytes: number;
  readonly payload: Uint8Array | undefined;
  /** The buffer that is free once this one is acknowledged. */
  spent: Uint8Array | undefined;
}

/** One end of a connection. Its user asks for no more than it has room for, which bounds both queues. */
class QueuePair implements Channel {
  error: string | undefined = undefined;
  private readonly site: RdmaSite;
  /** From the oldest that is not acknowledged, whose number is `acknowledged`. */
  private readonly packets = new Fifo<Packet>();
  private acknowledged = 0;
  private next = 0;
  private windowFrames = WINDOW_FRAMES;
  private retries = 0;
  private retryAfterNs = FIRST_TIMEOUT_NS;
  private readonly pump: Timer;
  private readonly retry: Timer;
  private readonly watchdog: Timer;
  private readonly inbox = new Inbox();
  private readonly early = new Map<number, Frame>();
  private expected = 0;
  private transfer: Uint8Array | undefined = undefined;
  private filledBytes = 0;
  /** Of the message whose data is coming. */
  private head: Uint8Array | undefined = undefined;

  constructor(
    private readonly nic: RdmaNic,
    private readonly peer: number,
    private readonly number: number,
    private readonly port: number,
    private readonly passive: boolean,
    private readonly timeoutNs: number,
  ) {
    this.site = nic.site;
    const { loop } = nic.site;
    this.pump = loop.timer(() => this.transmit());
    this.retry = loop.timer(() => this.goBack());
    this.watchdog = loop.timer(() => this.fail(TIMED_OUT));
  }

  send(worker: Worker, message: Message, then: () => void): void {
    worker.work(this.site.verbNs, () => {
      const head = encodeHead(message);
      this.post(head.length, head);
      this.post(message.chunks?.sizeBytes ?? 0, message.chunks?.bytes);
      // A late duplicate still refers to the buffer. Its receiver ignores it, but a capture would not.
      const { last } = this.packets;
      if (last !== undefined && message.disposable && this.site.tap === undefined) last.spent = message.chunks?.bytes;
      if (!this.pump.armed) this.transmit();
      then();
    });
  }

  receive<Header extends object>(worker: Worker, then: (message: Message<Header> | undefined) => void): void {
    if (this.timeoutNs !== Infinity) this.watchdog.set(this.site.loop.nowNs + this.timeoutNs);
    this.inbox.take(worker, worker.costs.interruptNs, (message) => {
      this.watchdog.cancel();
      worker.work(this.site.verbNs, () => then(message as Message<Header> | undefined));
    });
  }

  close(worker: Worker, then: () => void): void {
    this.fail('was closed');
    worker.work(this.site.verbNs, then);
  }

  take(frame: Frame): void {
    if (this.error !== undefined) return;
    if (frame.flags & ACK) {
      this.takeAck(frame);
      return;
    }
    // Frames that overtake others are kept, as newer NICs do. Older ones drop them, and stall under jitter.
    if (frame.sequence > this.expected) this.early.set(frame.sequence, frame);
    let ackDue = frame.sequence < this.expected && frame.sequence % BURST_FRAMES === 0;
    ackDue ||= frame.sequence === this.expected - 1;
    let due = frame.sequence === this.expected ? frame : undefined;
    for (; due !== undefined; due = this.early.size > 0 ? this.early.get(this.expected) : undefined) {
      if (due !== frame) this.early.delete(this.expected);
      ackDue = this.place(due) || ackDue;
      ackDue = ++this.expected % BURST_FRAMES === 0 || ackDue;
    }
    if (!ackDue) return;
    const ack = this.frame(this.expected, frame.stampNs, 0);
    ack.flags = ACK;
    this.site.uplink.send(ack);
  }

  private post(transferBytes: number, bytes: Uint8Array | undefined): void {
    for (let at = 0; at < transferBytes && this.error === undefined; at += PATH_MTU_BYTES) {
      const sizeBytes = Math.min(PATH_MTU_BYTES, transferBytes - at);
      this.packets.push({ transferBytes, sizeBytes, payload: bytes?.subarray(at, at + sizeBytes), spent: undefined });
    }
  }

  private frame(sequence: number, stampNs: number, payloadBytes: number): Frame {
    const { topology, hostIndex, ledger } = this.site;
    const frame = newFrame(topology.addressOfHost(hostIndex), this.peer, RDMA, this.number);
    frame.sourcePort = this.port;
    frame.reply = this.passive;
    frame.sequence = sequence;
    frame.stampNs = stampNs;
    frame.payloadBytes = payloadBytes;
    frame.sizeBytes = RDMA_HEADER_BYTES + payloadBytes;
    ledger.sent++;
    return frame;
  }

  /** Sends a burst, and the next when that has left the NIC. */
  private transmit(): void {
    const { loop, uplink } = this.site;
    const allowed = Math.min(this.packets.length, Math.floor(this.windowFrames));
    const end = Math.min(this.acknowledged + allowed, this.next + BURST_FRAMES);
    if (this.nic.quiet || this.error !== undefined || this.next >= end) return;
    let sentNs = loop.nowNs;
    for (; this.next < end; this.next++) {
      const { transferBytes, sizeBytes, payload } = this.packets.at(this.next - this.acknowledged) as Packet;
      const frame = this.frame(this.next, loop.nowNs, sizeBytes);
      frame.seq = transferBytes;
      frame.payload = payload;
      sentNs = Math.max(sentNs, uplink.send(frame));
    }
    this.pump.set(sentNs);
    if (!this.retry.armed) this.retry.set(sentNs + this.retryAfterNs * 2 ** this.retries);
  }

  private takeAck({ sequence, stampNs }: Frame): void {
    const { nowNs } = this.site.loop;
    if (sequence <= this.acknowledged) return;
    this.windowFrames = Math.min(WINDOW_FRAMES, this.windowFrames + (sequence - this.acknowledged) / this.windowFrames);
    for (; this.acknowledged < sequence; this.acknowledged++) this.site.buffers.give(this.packets.shift()?.spent);
    this.next = Math.max(this.next, sequence);
    this.retries = 0;
    this.retryAfterNs = Math.max(LEAST_TIMEOUT_NS, 3 * (nowNs - stampNs), Math.floor(0.875 * this.retryAfterNs));
    if (this.next > sequence) this.retry.set(nowNs + this.retryAfterNs);
    else this.retry.cancel();
    if (!this.pump.armed) this.transmit();
  }

  private goBack(): void {
    if (this.nic.quiet) return;
    if (this.retries++ === MOST_RETRIES) this.fail(`${TIMED_OUT}: no answer to ${MOST_RETRIES} retries`);
    this.windowFrames = Math.max(LEAST_WINDOW_FRAMES, Math.min(this.windowFrames, this.next - this.acknowledged) / 2);
    this.next = this.acknowledged;
    if (!this.pump.armed) this.transmit();
  }

  /** Puts the next frame's payload in its place. Returns whether that completed a message. */
  private place({ seq: transferBytes, payload, payloadBytes }: Frame): boolean {
    if (payload !== undefined) {
      this.transfer ??= this.site.buffers.take(transferBytes);
      this.transfer.set(payload, this.filledBytes);
    }
    this.filledBytes += payloadBytes;
    if (this.filledBytes < transferBytes) return false;
    const data = this.head === undefined ? undefined : this.transfer;
    const head = this.head ?? (this.transfer as Uint8Array);
    const prefix = decodePrefix(head);
    const whole = this.head !== undefined || prefix.dataBytes === 0;
    this.head = whole ? undefined : head;
    this.transfer = undefined;
    this.filledBytes = 0;
    if (whole) this.inbox.put(decodeMessage(prefix, head.subarray(PREFIX_BYTES), data, 0));
    return whole;
  }

  fail(reason: string): void {
    this.error ??= reason;
    this.retry.cancel();
    this.early.clear();
    while (this.packets.length > 0) this.packets.shift();
    this.inbox.close();
  }
}
