import type { Subscription } from 'nats';
import type { Frame } from '../../emulator/net/frame.js';
import { decodeFrame, encodedBytes, encodeFrame } from '../../emulator/net/frame-codec.js';
import type { Bus } from './bus.js';
import { type Dispatch, SUBJECTS } from './protocol.js';

/** A batch starts with its sender's index, its number among that sender's batches to this host, and a mark. */
const HEADER_BYTES = 16;
/** Smaller than any usual payload limit, so that the receiver can start while the rest is on its way. */
const LONGEST_BATCH_BYTES = 256 * 1024;

/** One host's frames to and from the others of its run, in numbered binary batches. */
export class FrameChannel {
  framesSent = 0;
  framesReceived = 0;
  /** A batch went missing. */
  gaps = false;
  /** The frames for each host that wait for the next `flush`. */
  readonly outgoing = new Map<number, Frame[]>();
  /** The model time that each sender last said it had reached. */
  readonly marks = new Map<number, number>();
  private readonly numbersSent = new Map<number, number>();
  private readonly numbersSeen = new Map<number, number>();
  private readonly subscription: Subscription;

  constructor(
    private readonly bus: Bus,
    private readonly runId: string,
    private readonly hostIndex: number,
    take: (frames: readonly Frame[], markNs: number) => void,
  ) {
    this.subscription = bus.subscribeBytes(SUBJECTS.frames(runId, hostIndex), (bytes) => take(...this.decode(bytes)));
  }

  /** Keeps a frame until the next `flush`. */
  send(hostIndex: number, frame: Frame): void {
    this.framesSent++;
    const frames = this.outgoing.get(hostIndex);
    if (frames === undefined) this.outgoing.set(hostIndex, [frame]);
    else frames.push(frame);
  }

  /** Publishes one batch to each destination, or more where the payload limit demands it. */
  flush(markFor: (hostIndex: number, last: boolean) => number = () => Infinity): Dispatch[] {
    const limitBytes = Math.min(this.bus.maxPayloadBytes, LONGEST_BATCH_BYTES);
    const dispatches: Dispatch[] = [];
    for (const [hostIndex, frames] of this.outgoing) {
      let dueNs = Infinity;
      let first = 0;
      let sizeBytes = HEADER_BYTES;
      frames.forEach((frame, index) => {
        if (sizeBytes + encodedBytes(frame) > limitBytes && index > first) {
          this.publish(hostIndex, frames.slice(first, index), sizeBytes, markFor(hostIndex, false));
          first = index;
          sizeBytes = HEADER_BYTES;
        }
        sizeBytes += encodedBytes(frame);
        dueNs = Math.min(dueNs, frame.dueNs);
      });
      this.publish(hostIndex, frames.slice(first), sizeBytes, markFor(hostIndex, true));
      dispatches.push({ hostIndex, batch: this.numbersSent.get(hostIndex) as number, dueNs });
    }
    this.outgoing.clear();
    return dispatches;
  }

  /** Whether the batch of this number has come. The difference is taken in 32 bits, where the numbers wrap. */
  has(sender: number, batch: number): boolean {
    return (((this.numbersSeen.get(sender) ?? 0) - batch) | 0) >= 0;
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  private publish(hostIndex: number, frames: readonly Frame[], sizeBytes: number, markNs: number): void {
    const bytes = Buffer.allocUnsafe(sizeBytes);
    const view = new DataView(bytes.buffer, bytes.byteOffset, sizeBytes);
    const number = ((this.numbersSent.get(hostIndex) ?? 0) + 1) >>> 0;
    this.numbersSent.set(hostIndex, number);
    view.setUint32(0, this.hostIndex, true);
    view.setUint32(4, number, true);
    view.setFloat64(8, markNs, true);
    let offset = HEADER_BYTES;
    for (const frame of frames) {
      encodeFrame(frame, view, offset);
      offset += encodedBytes(frame);
    }
    this.bus.publishBytes(SUBJECTS.frames(this.runId, hostIndex), bytes);
  }

  private decode(bytes: Uint8Array): [frames: Frame[], markNs: number] {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const sender = view.getUint32(0, true);
    const number = view.getUint32(4, true);
    if (number !== ((this.numbersSeen.get(sender) ?? 0) + 1) >>> 0) this.gaps = true;
    this.numbersSeen.set(sender, number);
    const markNs = view.getFloat64(8, true);
    this.marks.set(sender, markNs);
    const frames: Frame[] = [];
    for (let offset = HEADER_BYTES; offset < bytes.length; ) {
      const frame = decodeFrame(view, offset);
      offset += encodedBytes(frame);
      frames.push(frame);
    }
    this.framesReceived += frames.length;
    return [frames, markNs];
  }
}
