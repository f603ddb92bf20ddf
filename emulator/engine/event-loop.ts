import { assert } from './assert.js';

/** A reusable event. Setting it again moves it, so that hot paths allocate nothing. */
export class Timer {
  atNs = 0;
  order = 0;
  /** Position in the loop's heap, or -1. */
  index = -1;

  constructor(
    private readonly loop: EventLoop,
    readonly fire: () => void,
    /** Below 0, it fires ahead of others at the same time. A host has one timer of each such rank. */
    readonly rank: number,
  ) {}

  get armed(): boolean {
    return this.index >= 0;
  }

  set(atNs: number): void {
    this.loop.place(this, atNs);
  }

  cancel(): void {
    if (this.index >= 0) this.loop.remove(this);
  }
}

/** One host's clock and pending events. Events run by time, then faults, then remote ones, then in the order set. */
export class EventLoop {
  nowNs = 0;
  private readonly heap: Timer[] = [];
  private counter = 0;
  private horizonNs = 0;

  timer(fire: () => void): Timer {
    return new Timer(this, fire, 0);
  }

  remoteTimer(fire: () => void): Timer {
    return new Timer(this, fire, -1);
  }

  firstTimer(fire: () => void): Timer {
    return new Timer(this, fire, -2);
  }

  get nextEventNs(): number {
    return this.heap.length > 0 ? (this.heap[0] as Timer).atNs : Infinity;
  }

  /** Runs every event before `horizonNs`, and leaves the clock at the last of them. */
  runBefore(horizonNs: number): void {
    const heap = this.heap;
    this.horizonNs = horizonNs;
    while (heap.length > 0) {
      const timer = heap[0] as Timer;
      if (timer.atNs >= this.horizonNs) return;
      this.nowNs = timer.atNs;
      this.remove(timer);
      timer.fire();
    }
  }

  /** Brings the horizon of the `runBefore` under way closer. */
  stopBefore(horizonNs: number): void {
    if (horizonNs < this.horizonNs) this.horizonNs = horizonNs;
  }

  /** Moves the clock to a moment that no pending event precedes. */
  skipTo(atNs: number): void {
    assert(atNs >= this.nowNs && atNs <= this.nextEventNs, 'the clock skips no event');
    this.nowNs = atNs;
  }

  place(timer: Timer, atNs: number): void {
    assert(atNs >= this.nowNs, 'an event lies in the future');
    timer.atNs = atNs;
    timer.order = timer.rank < 0 ? timer.rank : ++this.counter;
    if (timer.index >= 0) this.settle(timer, timer.index);
    else this.siftUp(timer, this.heap.length);
  }

  remove(timer: Timer): void {
    const last = this.heap.pop() as Timer;
    if (last !== timer) this.settle(last, timer.index);
    timer.index = -1;
  }

  private settle(timer: Timer, start: number): void {
    const heap = this.heap;
    let index = start;
    for (let left = 2 * index + 1; left < heap.length; left = 2 * index + 1) {
      let child = heap[left] as Timer;
      if (left + 1 < heap.length && precedes(heap[left + 1] as Timer, child)) child = heap[++left] as Timer;
      if (!precedes(child, timer)) break;
      heap[index] = child;
      child.index = index;
      index = left;
    }
    this.siftUp(timer, index);
  }

  private siftUp(timer: Timer, start: number): void {
    const heap = this.heap;
    let index = start;
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = heap[above] as Timer;
      if (!precedes(timer, parent)) break;
      heap[index] = parent;
      parent.index = index;
      index = above;
    }
    heap[index] = timer;
    timer.index = index;
  }
}

function precedes(a: Timer, b: Timer): boolean {
  return a.atNs < b.atNs || (a.atNs === b.atNs && a.order < b.order);
}
