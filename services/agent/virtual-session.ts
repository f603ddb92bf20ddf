import { setImmediate } from 'node:timers/promises';
import type { Frame } from '../../emulator/net/frame.js';
import type { AnswerOf, ArgsOf, Request } from '../bus/protocol.js';
import { Session } from './session.js';

/** A host on the virtual clock: it runs only in the windows that the leader opens. */
export class VirtualSession extends Session {
  /** Frames wait here until the next window, so that nothing touches the host in the middle of one. */
  private arrived: (readonly Frame[])[] = [];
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

  protected receive(frames: readonly Frame[]): void {
    this.arrived.push(frames);
    this.onArrival?.();
  }

  protected override transmit(hostIndex: number, frame: Frame): void {
    // An answer to this frame could come back sooner than the window allowed for.
    this.horizonNs = Math.min(this.horizonNs, frame.dueNs + this.host.topology.lookaheadNs);
    this.host.loop.stopBefore(this.horizonNs);
    super.transmit(hostIndex, frame);
  }

  private async runWindow({ untilNs, awaited }: ArgsOf<'window'>): Promise<AnswerOf<'window'>> {
    const { channel, host } = this;
    while (!awaited.every(([sender, batch]) => channel.has(sender, batch)) && !channel.gaps) {
      await new Promise<void>((resolve) => {
        this.onArrival = resolve;
      });
    }
    if (channel.gaps) throw new Error('frames from another host were lost in NATS');
    for (const frames of this.arrived) for (const frame of frames) host.accept(frame);
    this.arrived = [];
    this.horizonNs = untilNs;
    while (!this.runTurn() && !this.released) await (this.media?.changing ?? setImmediate());
    return { ...this.status, dispatches: channel.flush() };
  }
}
