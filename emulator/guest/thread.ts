import { LINE_BYTES, WorkingSet } from '../cpu/cache.js';
import { type Processor, Task } from '../cpu/processor.js';
import type { EventLoop, Timer } from '../engine/event-loop.js';
import type { GuestCosts } from './costs.js';

/** A thread in a guest. It does one thing at a time, and each `then` runs on its vCPU when that thing is done. */
export interface Thread {
  /** Spends CPU cycles. Infinity never ends. */
  compute(cycles: number, then: () => void): void;
  /** Sleeps until a model time, then waits for its vCPU. */
  sleepUntil(atNs: number, then: () => void): void;
}

export interface ThreadOptions {
  /** The memory that it sweeps as it computes. It evicts others' lines, and slows down while its own are cold. */
  readonly workingSetBytes?: number;
  /** False if cold lines do not slow it, as for a load that is defined by its CPU time. Default true. */
  readonly stalls?: boolean;
  /** A kernel I/O thread, which runs on the turbo vCPU where there is one. Default false. */
  readonly kernel?: boolean;
}

export class GuestThread implements Thread {
  private readonly task: Task;
  /** How much longer its cycles take, for the lines that are never in the cache. */
  private readonly slowdown: number;
  /** Its processors change when a turbo vCPU comes or goes. */
  private readonly follows: boolean;
  private alarm: Timer | undefined = undefined;
  private afterSleep: () => void = () => {};
  /** Asleep, or waiting on a socket. */
  private blocked = false;

  constructor(
    private readonly loop: EventLoop,
    private readonly costs: GuestCosts,
    private readonly processors: readonly Processor[],
    home: Processor,
    { workingSetBytes = 0, stalls = true, kernel = false }: ThreadOptions,
  ) {
    this.follows = kernel;
    // Lines beyond the cache's size are never warm, so they always cost a miss and a switch cannot make them colder.
    const lines = Math.min(workingSetBytes / LINE_BYTES, costs.cacheLines);
    const coldLineNs = stalls ? costs.coldLineNs : costs.warmLineNs;
    const missShare = lines > 0 ? 1 - (lines * LINE_BYTES) / workingSetBytes : 0;
    this.slowdown = 1 + missShare * (coldLineNs / costs.warmLineNs - 1);
    this.task = new Task(home, false, lines > 0 ? new WorkingSet(lines, costs.warmLineNs, coldLineNs) : undefined);
  }

  get processor(): Processor {
    return this.task.processor;
  }

  /** What is left of the work that it was last given. */
  get remainingNs(): number {
    return this.task.processor.remainingNs(this.task);
  }

  compute(cycles: number, then: () => void): void {
    if (!(cycles >= 0)) throw new Error(`a thread cannot compute for ${cycles} cycles`);
    this.work(Math.max(1, Math.round(cycles * (this.costs.cycleNs * this.slowdown))), then);
  }

  sleepUntil(atNs: number, then: () => void): void {
    if (Number.isNaN(atNs)) throw new Error('a thread cannot sleep until NaN');
    if (atNs <= this.loop.nowNs) {
      this.work(1, then);
      return;
    }
    this.block();
    this.afterSleep = then;
    this.alarm ??= this.loop.timer(() => this.unblock(0, this.afterSleep));
    this.alarm.set(Math.ceil(atNs));
  }

  work(workNs: number, then: () => void): void {
    const { task } = this;
    this.checkFree();
    if (this.follows && !this.processors.includes(task.processor) && !task.processor.continues(task)) {
      this.processors[0]?.adopt(task);
    }
    if (this.processors.length > 1 && !task.processor.continues(task)) this.seekIdleProcessor();
    task.processor.run(task, workNs, then);
  }

  block(): void {
    this.checkFree();
    this.blocked = true;
  }

  unblock(workNs: number, then: () => void): void {
    this.blocked = false;
    this.work(workNs, then);
  }

  private checkFree(): void {
    if (this.task.busy || this.blocked) {
      throw new Error(
        'a thread was given work before it finished its last: wait for the callback, or use another thread',
      );
    }
  }

  /** The guest cannot see which vCPUs hold a core, only which have threads. */
  private seekIdleProcessor(): void {
    if (this.task.processor.runnableThreads === 0) return;
    this.processors.find((processor) => processor.runnableThreads === 0)?.adopt(this.task);
  }
}
