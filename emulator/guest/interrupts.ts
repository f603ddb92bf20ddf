import type { Processor, Task } from '../cpu/processor.js';
import type { EventLoop } from '../engine/event-loop.js';
import { SECOND } from '../engine/time.js';

export const INTERRUPT_POLICIES = ['first', 'irqbalance', 'vbalance'] as const;
export type InterruptPolicy = (typeof INTERRUPT_POLICIES)[number];

/** irqbalance's default interval. */
const REBALANCE_NS = 10 * SECOND;

/** The sources of interrupts. irqbalance keeps them on different CPUs. */
export const NIC_LINE = 0;
export const DISK_LINE = 1;

/** Decides which CPU takes each interrupt. */
export class Interrupts {
  /** vBalance's current choice. */
  private favourite: Processor;

  constructor(
    private readonly loop: EventLoop,
    public interruptNs: number,
    /** Those that may take interrupts. Under vTurbo, that is the turbo vCPU alone. */
    private readonly processors: readonly Processor[],
    private readonly policy: InterruptPolicy,
  ) {
    this.favourite = processors[0] as Processor;
    for (const processor of policy === 'vbalance' ? processors : []) {
      processor.resumed = () => {
        for (const other of processors) processor.relieve(other);
      };
    }
  }

  /** The list of processors has changed. */
  reset(): void {
    this.favourite = this.processors[0] as Processor;
  }

  /** Runs an idle handler for the cost of an interrupt plus `workNs`, and then calls `then`. */
  raise(line: number, handler: Task, then: () => void, workNs = 0): void {
    const processor = this.policy === 'first' ? this.favourite : this.balance(line);
    handler.processor = processor;
    processor.owner?.notify();
    processor.run(handler, this.interruptNs + workNs, then);
  }

  private balance(line: number): Processor {
    const { processors } = this;
    if (this.policy === 'irqbalance') {
      return processors[(line + Math.floor(this.loop.nowNs / REBALANCE_NS)) % processors.length] as Processor;
    }
    if (!this.favourite.onCore) {
      // With none running, an idle vCPU is the best bet, because waking may boost it.
      this.favourite =
        processors.find((each) => each.onCore) ??
        processors.find((each) => each.runnableThreads === 0) ??
        this.favourite;
    }
    return this.favourite;
  }
}
