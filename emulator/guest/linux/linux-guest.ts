import { type Processor, Task } from '../../cpu/processor.js';
import type { Timer } from '../../engine/event-loop.js';
import { Fifo } from '../../engine/fifo.js';
import { type Frame, ICMP, TCP } from '../../net/frame.js';
import type { DropCounter } from '../../net/frame-ledger.js';
import { answerTo, RST } from '../../net/segment.js';
import type { IpSite } from '../ip.js';
import type { Kernel, PowerState } from '../kernel.js';
import { Border } from './border.js';
import type { RealMachine } from './machine.js';
import { Processes } from './processes.js';

/** It takes no more from the kernel while this many frames wait, which leaves the qdisc room for one more burst. */
const MOST_WAITING_FRAMES = 900;
/** The most that one piece of work sends. A longer one would hold its first frames back. */
const BATCH_FRAMES = 8;

/** Makes the real side of a guest. */
export type AttachLinux = (guest: LinuxGuest) => RealMachine;

/**
 * A guest whose network stack and processes are real. Its driver is the model's: a frame reaches the real kernel
 * when a vCPU has taken it from the RX ring, and one from the kernel waits for a vCPU to put it in the TX ring.
 *
 * The real side calls in between the model's events. What it brings takes effect at the time that it gives to `sync`.
 */
export class LinuxGuest {
  readonly name: string;
  readonly address: number;
  /** Absent where a plan is only being checked. */
  readonly machine: RealMachine | undefined;
  /** Absent on a bare host, which has nothing to wait for. */
  readonly processes: Processes | undefined;
  power: PowerState = 'on';
  /** The measured time is over: it answers pings, and sends nothing else. */
  quiet = false;
  /** Threads that are on their way to read a datagram from the real kernel. */
  readers = 0;
  private readonly border: Border;
  private readonly dropChecksum: DropCounter;
  private readonly dropFull: DropCounter;
  private readonly timer: Timer;
  private readonly actions: (() => void)[] = [];
  /** The frames from the kernel. Only the first `released` have come, as far as model time goes. */
  private readonly outgoing = new Fifo<Frame>();
  private released = 0;
  private batchFrames = 0;
  private readonly sender: Task;

  constructor(
    private readonly site: IpSite,
    readonly kernel: Kernel,
    { endpoints, virtual }: { readonly endpoints: number; readonly virtual: boolean },
    attach: AttachLinux | undefined,
  ) {
    const { loop, ledger } = site;
    const { name, address, processors } = kernel;
    this.name = name;
    this.address = address;
    this.processes = virtual ? new Processes(loop, processors) : undefined;
    const answer = (frame: Uint8Array): void => this.machine?.deliverBytes(frame);
    this.border = new Border({ ledger, name, address, endpoints, answer, tso: kernel.nic.plan.offload === true });
    this.dropChecksum = ledger.counter(name, 'ip', 'checksum');
    this.dropFull = ledger.counter(name, 'qdisc', 'full');
    this.timer = loop.timer(() => this.catchUp());
    this.sender = new Task(processors[0] as Processor, true, undefined);
    kernel.stack = (frame, processor) => this.receive(frame, processor);
    kernel.onPower = (state) => this.setPower(state);
    this.machine = attach?.(this);
  }

  get hasRoom(): boolean {
    return this.power === 'crashed' || this.outgoing.length + this.kernel.transmit.queuedFrames < MOST_WAITING_FRAMES;
  }

  /** Takes what the kernel has sent, and returns how many frames that makes. `segmentBytes` asks for TSO. */
  transmit(bytes: Uint8Array, segmentBytes: number): number {
    const frames = this.border.outward(bytes, segmentBytes);
    if (this.power === 'crashed') {
      this.silence(frames[0]);
      return 0;
    }
    for (const frame of frames) {
      if (this.quiet && !(frame.protocol === ICMP && frame.reply)) continue;
      this.site.ledger.sent++;
      this.outgoing.push(frame);
    }
    return frames.length;
  }

  /** Counts frames that the kernel dropped, because its own queue was full. */
  overflowed(frames: number): void {
    this.site.ledger.sent += frames;
    this.dropFull(frames);
  }

  /** Runs `action` as an event, at the next `sync`. */
  later(action: () => void): void {
    this.actions.push(action);
  }

  /** Sets the event that takes in what has come from outside. */
  sync(atNs: number): void {
    if (this.timer.armed || (this.actions.length === 0 && this.released === this.outgoing.length)) return;
    this.timer.set(Math.max(atNs, this.site.loop.nowNs));
  }

  private setPower(state: PowerState): void {
    const wasDown = this.power === 'crashed';
    this.power = state;
    if (wasDown === (state === 'crashed')) return;
    if (wasDown) {
      if (!this.quiet) this.machine?.restart();
      return;
    }
    const lost = this.outgoing.length;
    while (this.outgoing.length > 0) this.outgoing.shift();
    if (lost > 0) this.site.ledger.counter(this.name, 'fault', 'crash')(lost);
    this.released = 0;
    this.batchFrames = 0;
    this.machine?.crash();
  }

  /** The kernel closes the connections of killed processes. A reset makes it forget each, and the peer hears nothing. */
  private silence(frame: Frame | undefined): void {
    if (frame?.protocol !== TCP || frame.flags & RST) return;
    this.machine?.deliver(answerTo(frame, RST, frame.ack, 0), Infinity);
  }

  private receive(frame: Frame, processor: Processor): void {
    if (frame.corrupt) {
      this.dropChecksum(1);
      return;
    }
    this.site.ledger.delivered++;
    this.border.inward(frame);
    this.machine?.deliver(frame, this.site.loop.nowNs);
    this.processes?.hold(processor);
  }

  private catchUp(): void {
    this.released = this.outgoing.length;
    if (!this.sender.busy && this.released > 0) {
      const { turbo, processors } = this.kernel;
      const best = processors.find((each) => each.onCore) ?? processors.find((each) => each.idle);
      this.sender.processor = turbo ?? best ?? this.sender.processor;
      this.begin();
    }
    for (const action of this.actions.splice(0)) action();
  }

  private begin(): void {
    this.batchFrames = Math.min(this.released, BATCH_FRAMES);
    this.sender.processor.run(this.sender, this.batchFrames * this.kernel.costs.sendFrameNs, this.send);
  }

  private readonly send = (): void => {
    this.released -= this.batchFrames;
    for (let left = this.batchFrames; left > 0; left--) {
      this.kernel.transmit.send(this.outgoing.shift() as Frame, undefined);
    }
    if (this.released > 0) this.begin();
  };
}
