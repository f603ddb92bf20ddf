import { type Processor, Task } from '../../cpu/processor.js';
import type { EventLoop } from '../../engine/event-loop.js';
import { DAY, MILLISECOND } from '../../engine/time.js';

/** Work that no stand-in ever finishes, but whose remainder is still exact. */
const ENDLESS_NS = 100 * DAY;
/** How far the processes may get ahead of their stand-ins before they are frozen: one turn of two under CFS. */
const MOST_DEBT_NS = 3 * MILLISECOND;

/** Linux books a running thread's time at each tick, which is this long at most. */
const MOST_CREDIT_NS = 10 * MILLISECOND;
/** A frame after this long a silence begins a burst. */
const BURST_GAP_NS = MILLISECOND;

export interface Census {
  /** The number of real cores on which a thread is running, or waiting to. */
  readonly cores: number;
  /** The CPU time of all threads since the last census. */
  readonly usedNs: number;
  /** And their time waiting for a real core. */
  readonly waitedNs: number;
}

interface StandIn {
  readonly task: Task;
  wanted: boolean;
  /** The task's remaining work when it was last counted. */
  leftNs: number;
}

/**
 * The real processes of a VM, as its vCPUs see them. For each real core that they use, a modelled thread stands in:
 * it keeps a vCPU runnable, and competes with the VM's `load`. The processes get the CPU time that these threads get.
 */
export class Processes {
  /** A vCPU is kept from halting until the next `observe`. */
  held = false;
  private frameNs = -Infinity;
  private readonly standIns: readonly StandIn[];
  /** Real CPU time that the processes have had, less what their stand-ins have. */
  private debtNs = 0;
  private repaying = false;
  /** In all: the stand-ins' time, the part that the processes never had, and their wait for real cores. */
  private readonly totals = { givenNs: 0, unusedNs: 0, waitedNs: 0 };

  constructor(
    private readonly loop: EventLoop,
    private readonly processors: readonly Processor[],
  ) {
    this.standIns = processors.map((each) => ({ task: new Task(each, false, undefined), wanted: false, leftNs: 0 }));
  }

  /** They are frozen until their stand-ins have caught up, which only `observe` finds out. */
  get owing(): boolean {
    return this.repaying;
  }

  /** The vCPU time that the processes were given, and how much of it they lost for want of a real core. */
  get starvation(): { readonly givenNs: number; readonly lostNs: number } {
    const { givenNs, unusedNs, waitedNs } = this.totals;
    // Neither shows it alone: threads also wait for each other, and a sample can catch a burst that is nearly over.
    return { givenNs, lostNs: Math.min(unusedNs, waitedNs) };
  }

  /** An idle VM is left thawed, because a frozen process cannot show that it has woken. */
  get mayRun(): boolean {
    if (!this.standIns.some(({ wanted }) => wanted))
      return this.processors.some((processor) => processor.onCore || processor.idle);
    return !this.repaying && this.standIns.some(({ wanted, task }) => wanted && task.processor.onCore);
  }

  /** Keeps a vCPU that has just handed over a frame from halting before the kernel and the processes have answered. */
  hold(processor: Processor): void {
    const gapNs = this.loop.nowNs - this.frameNs;
    this.frameNs = this.loop.nowNs;
    // Within a stream, it would never halt, and would be charged for time that nothing used.
    if (gapNs < BURST_GAP_NS || processor.runnableThreads > 0) return;
    const standIn = this.standIns.find(({ task }) => task.processor === processor);
    if (standIn === undefined) return;
    this.held = true;
    this.want(standIn, true);
  }

  /** Takes what the processes are doing, or undefined if they are frozen. */
  observe(census: Census | undefined): void {
    for (const standIn of this.standIns) this.collect(standIn);
    const debtNs = this.debtNs + (census?.usedNs ?? 0);
    this.debtNs = Math.max(-MOST_CREDIT_NS, debtNs);
    this.totals.unusedNs += this.debtNs - debtNs;
    this.totals.waitedNs += census?.waitedNs ?? 0;
    this.repaying = this.debtNs > (this.repaying ? 0 : MOST_DEBT_NS);
    if (census === undefined) return;
    this.held = false;
    // Short bursts fall between two looks, and are paid for afterwards.
    const wantedCpus = Math.max(census.cores, Number(this.repaying));
    const rank = ({ wanted, task }: StandIn): number => (wanted ? -1 : task.processor.runnableThreads);
    const ranked = this.standIns.length === 1 ? this.standIns : this.standIns.toSorted((a, b) => rank(a) - rank(b));
    for (const [index, standIn] of ranked.entries()) this.want(standIn, index < wantedCpus);
  }

  private collect(standIn: StandIn): void {
    if (!standIn.wanted) return;
    const leftNs = standIn.task.processor.remainingNs(standIn.task);
    this.debtNs -= standIn.leftNs - leftNs;
    this.totals.givenNs += standIn.leftNs - leftNs;
    standIn.leftNs = leftNs;
  }

  private want(standIn: StandIn, wanted: boolean): void {
    if (standIn.wanted === wanted) return;
    const { task } = standIn;
    standIn.wanted = wanted;
    standIn.leftNs = ENDLESS_NS;
    if (task.busy) task.processor.revise(task, wanted ? ENDLESS_NS : 0);
    else task.processor.run(task, ENDLESS_NS, () => {});
  }
}
