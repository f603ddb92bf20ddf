import { setImmediate } from 'node:timers/promises';
import type { Frame } from '../../emulator/net/frame.js';
import type { AnswerOf, ArgsOf, Dispatch, Request } from '../bus/protocol.js';
import { Session } from './session.js';

/** The mark of a host that has sent to a third, which only the leader can wake. */
const BREAK_OFF = -1;

/** A host on the virtual clock: it runs only in the windows that the leader opens. */
export class VirtualSession extends Session {
  /** Frames wait here until the next window, so that nothing touches the host in the middle of one. */
  private arrived: (readonly Frame[])[] = [];
  /** From the partner that it keeps in step with, which can be one window ahead. */
  private readonly marks: number[] = [];
  private onArrival: (() => void) | undefined = undefined;

  handle({ command, args }: Request): unknown {
    switch (command) {
      case 'window':
        return this.runWindow(args);
      case 'amend':
        this.host.amend(args.faults);
        return this.status;
      case 'end':
        this.host.endMeasurement(args.atNs);
        return null;
      case 'status':
        return this.status;
      case 'snapshot':
        return this.books(this.host.snapshot(args.atNs));
      case 'close':
        return this.books(this.host.close());
      default:
        throw new Error(`"${command}" is no command on the virtual clock`);
    }
  }

  protected receive(frames: readonly Frame[], markNs: number): void {
    this.arrived.push(frames);
    if (markNs !== Infinity) this.marks.push(markNs);
    this.onArrival?.();
  }

  protected override transmit(hostIndex: number, frame: Frame): void {
    // An answer to this frame could come back sooner than the window allowed for.
    this.horizonNs = Math.min(this.horizonNs, frame.dueNs + this.host.topology.lookaheadNs);
    this.host.loop.stopBefore(this.horizonNs);
    super.transmit(hostIndex, frame);
  }

  private async runWindow({ untilNs, awaited, partner }: ArgsOf<'window'>): Promise<AnswerOf<'window'>> {
    const { channel } = this;
    await this.takeFrames(() => awaited.every(([sender, batch]) => channel.has(sender, batch)));
    if (partner === undefined) await this.runBefore(untilNs);
    const dispatches = partner ? await this.runInStep(untilNs, partner.hostIndex, partner.nextNs) : channel.flush();
    return { ...this.status, dispatches };
  }

  /**
   * Runs window after window without the leader, which halves the trips through NATS. After each, the two hosts swap
   * their frames and a mark: the earliest thing that either has to do, as far as the sender knows. Both see the same
   * two marks, so both stop after the same window.
   */
  private async runInStep(untilNs: number, partner: number, partnerNs: number): Promise<Dispatch[]> {
    const { channel, host, marks } = this;
    for (let boundNs = partnerNs; ; ) {
      await this.runBefore(Math.min(untilNs, boundNs + host.topology.lookaheadNs));
      const frames = channel.outgoing.get(partner) ?? [];
      channel.outgoing.set(partner, frames);
      const sentNs = frames.reduce((least, { dueNs }) => Math.min(least, dueNs), untilNs);
      const ownNs = channel.outgoing.size > 1 ? BREAK_OFF : Math.min(sentNs, host.loop.nextEventNs);
      const dispatches = channel.flush((to, last) => (to === partner && last ? ownNs : Infinity));
      await this.takeFrames(() => marks.length > 0);
      const theirsNs = marks.shift() as number;
      const leastNs = Math.min(ownNs, theirsNs);
      if (leastNs === BREAK_OFF || leastNs >= untilNs || this.released) {
        return dispatches.filter(({ hostIndex }) => hostIndex !== partner);
      }
      boundNs = Math.min(theirsNs, sentNs);
    }
  }

  private async takeFrames(allHere: () => boolean): Promise<void> {
    const { channel, host } = this;
    while (!allHere() && !channel.gaps) {
      await new Promise<void>((resolve) => {
        this.onArrival = resolve;
      });
    }
    if (channel.gaps) throw new Error('frames from another host were lost in NATS');
    for (const frames of this.arrived) for (const frame of frames) host.accept(frame);
    this.arrived = [];
  }

  private async runBefore(horizonNs: number): Promise<void> {
    this.horizonNs = horizonNs;
    while (!this.runTurn() && !this.released) await (this.media?.changing ?? setImmediate());
  }
}
