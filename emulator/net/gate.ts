import { Fifo } from '../engine/fifo.js';
import type { Frame } from './frame.js';
import type { FrameLedger } from './frame-ledger.js';

/** One direction of a host's NIC while the host is paused, when frames wait in it, or has crashed, when they are lost. */
export class Gate {
  state: 'open' | 'paused' | 'crashed' = 'open';
  private readonly held = new Fifo<Frame>();

  constructor(
    private readonly ledger: FrameLedger,
    private readonly host: string,
    private readonly limitFrames: number,
    private readonly pass: (frame: Frame) => void,
  ) {}

  /** Takes a frame while it is not open. */
  stop(frame: Frame): void {
    if (this.state === 'paused' && this.held.length < this.limitFrames) this.held.push(frame);
    else this.ledger.counter(this.host, 'fault', this.state === 'paused' ? 'pause' : 'crash')(1);
  }

  set(state: Gate['state']): void {
    this.state = state;
    while (state !== 'paused' && this.held.length > 0) {
      const frame = this.held.shift() as Frame;
      if (state === 'open') this.pass(frame);
      else this.stop(frame);
    }
  }
}
