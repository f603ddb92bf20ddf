import type { Hypervisor } from '../cpu/hypervisor.js';
import type { Core, Vcpu } from '../cpu/scheduler.js';
import type { EventLoop } from '../engine/event-loop.js';
import { MICROSECOND } from '../engine/time.js';
import type { Frame } from '../net/frame.js';

/** Frames that reach a ring this close together share an entry. It is vTurbo's slice, the shortest worth drawing. */
const BURST_NS = 100 * MICROSECOND;

/** A core goes to one of the timeline's `runners`, or idles if that is null. */
export type Switch = readonly [atNs: number, runner: number | null];

/** A burst reaches a VM's RX ring. The wait is that of its first frame, and null if the ring was full. */
export type Arrival = readonly [atNs: number, waitNs: number | null, frames: number, protocol: number];

/** All that happened in one place from `fromNs` on. */
export interface Lane<Entry> {
  readonly fromNs: number;
  readonly entries: readonly Entry[];
}

/** A stretch of one host's schedule, in plain JSON. */
export interface Timeline {
  readonly toNs: number;
  /** The vCPUs and host threads that have run so far. Each keeps its place from one stretch to the next. */
  readonly runners: readonly { readonly name: string; readonly index: number; readonly turbo: boolean }[];
  /** The first entry of each says who had the core at `fromNs`. */
  readonly cores: readonly (Lane<Switch> & { readonly index: number; readonly turbo: boolean })[];
  /** A burst is entered when its wait is over. */
  readonly rings: readonly (Lane<Arrival> & { readonly vm: string })[];
}

/** A lane with only its latest entries, and its start moved up to match. */
export function shortened<Kind extends Lane<Switch | Arrival>>(lane: Kind, mostEntries: number): Kind {
  if (lane.entries.length <= mostEntries) return lane;
  const entries = lane.entries.slice(lane.entries.length - mostEntries);
  return { ...lane, entries, fromNs: entries[0]?.[0] ?? lane.fromNs };
}

/** A lane that is being written. When it is full, its oldest entries give way. */
class LaneWriter<Entry extends Switch | Arrival> {
  private lane: { fromNs: number; entries: Entry[] };

  constructor(
    fromNs: number,
    private readonly mostEntries: number,
  ) {
    this.lane = { fromNs, entries: [] };
  }

  add(entry: Entry): void {
    if (this.lane.entries.push(entry) > 2 * this.mostEntries) this.lane = shortened(this.lane, this.mostEntries);
  }

  drain(nowNs: number): Lane<Entry> {
    const lane = shortened(this.lane, this.mostEntries);
    this.lane = { fromNs: nowNs, entries: [] };
    return lane;
  }
}

/** Gathers the frames that reach one RX ring into bursts. */
export class RingLane {
  private readonly writer: LaneWriter<Arrival>;
  /** The latest burst that was taken, and the latest that was dropped. Each may still grow. */
  private open: (undefined | [...Arrival])[] = [];

  constructor(mostEntries: number) {
    this.writer = new LaneWriter(0, mostEntries);
  }

  add({ protocol }: Frame, atNs: number, waitNs: number | null): void {
    const fate = Number(waitNs === null);
    const burst = this.open[fate];
    // A frame that waited for another slice than the burst's first tells another story.
    if (burst?.[3] === protocol && atNs - burst[0] < BURST_NS && (waitNs ?? 0) - (burst[1] ?? 0) < BURST_NS) {
      burst[2]++;
      return;
    }
    const fresh: [...Arrival] = [atNs, waitNs, 1, protocol];
    this.open[fate] = fresh;
    this.writer.add(fresh);
  }

  drain(nowNs: number): Lane<Arrival> {
    this.open = [];
    return this.writer.drain(nowNs);
  }
}

/** Notes who has each core of a hypervisor. */
export class CoreLanes {
  private readonly runners = new Map<Vcpu, number>();
  /** By number, so that a turbo core which is taken away and given back has one lane. */
  private readonly lanes = new Map<number, { core: Core; readonly writer: LaneWriter<Switch> }>();
  private drainedNs = 0;

  constructor(
    private readonly loop: EventLoop,
    private readonly hypervisor: Hypervisor,
    private readonly mostEntries: number,
  ) {
    hypervisor.onSwitch = (core, next) => this.writerOf(core).add([loop.nowNs, this.runnerOf(next)]);
  }

  drain(): Pick<Timeline, 'runners' | 'cores'> {
    const { nowNs } = this.loop;
    for (const core of [...this.hypervisor.cores, ...this.hypervisor.turboCores]) this.writerOf(core);
    const cores = [...this.lanes.values()].map(({ core, writer }) => {
      const lane = writer.drain(nowNs);
      writer.add([nowNs, this.runnerOf(core.running)]);
      return { index: core.index, turbo: core.turbo, ...lane };
    });
    this.drainedNs = nowNs;
    return {
      runners: Array.from(this.runners.keys(), ({ vm, index, turbo }) => ({ name: vm.name, index, turbo })),
      cores: cores.sort((a, b) => a.index - b.index),
    };
  }

  private writerOf(core: Core): LaneWriter<Switch> {
    let lane = this.lanes.get(core.index);
    if (lane === undefined) {
      lane = { core, writer: new LaneWriter(this.drainedNs, this.mostEntries) };
      lane.writer.add([this.drainedNs, null]);
      this.lanes.set(core.index, lane);
    }
    lane.core = core;
    return lane.writer;
  }

  private runnerOf(vcpu: Vcpu | undefined): number | null {
    if (vcpu === undefined) return null;
    if (!this.runners.has(vcpu)) this.runners.set(vcpu, this.runners.size);
    return this.runners.get(vcpu) as number;
  }
}
