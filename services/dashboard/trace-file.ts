import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { Timeline } from '../../emulator/host/timeline.js';
import { ICMP, TCP, UDP } from '../../emulator/net/frame.js';
import { messageOf } from '../system/failure.js';

/** For each variant. That is about 100 MB, and a viewer in a browser holds only a few times as much. */
const MOST_EVENTS = 1_000_000;
const PROTOCOLS: Readonly<Record<number, string>> = { [ICMP]: 'ping', [TCP]: 'TCP', [UDP]: 'UDP' };

interface Stay {
  readonly fromNs: number;
  readonly runner: Timeline['runners'][number] | undefined;
}

/** One host of one variant. */
interface Process {
  readonly pid: number;
  toNs: number;
  /** Who has each core now. */
  readonly stays: Map<number, Stay>;
}

/**
 * Writes schedules in Chrome's trace event format, which Perfetto opens. A host is a process and a core is a thread.
 * Waits in a ring overlap, so they are asynchronous events.
 */
export class TraceFile {
  /** What is missing from the file, and why. */
  readonly shortfalls = new Set<string>();
  private readonly descriptor: number;
  private readonly processes = new Map<string, Process>();
  private readonly counts = new Map<string, number>();
  private pending: object[] = [];
  private written = 0;
  private waits = 0;
  private failure: unknown = undefined;

  constructor(private readonly path: string) {
    this.descriptor = openSync(path, 'w');
    this.write('{"displayTimeUnit":"ns","traceEvents":[');
  }

  add(variant: string, host: string, timeline: Timeline): void {
    const name = `${variant}: ${host}`;
    const count = this.counts.get(variant) ?? 0;
    const process = this.processes.get(name) ?? this.newProcess(name);
    if (timeline.toNs <= process.toNs) return;
    if (count >= MOST_EVENTS) {
      this.shortfalls.add(
        `the trace of ${name} stops at ${process.toNs / 1e9} s, after a million events: shorten the run`,
      );
      return;
    }
    if ([...timeline.cores, ...timeline.rings].some(({ fromNs }) => fromNs > Math.max(0, process.toNs))) {
      this.shortfalls.add(`the trace of ${name} has gaps, where more happened than its host could hand over at once`);
    }
    for (const lane of timeline.cores) this.addCore(process, lane, timeline.runners);
    for (const lane of timeline.rings) this.addRing(process, lane);
    process.toNs = timeline.toNs;
    this.counts.set(variant, count + this.pending.length);
    this.flush();
  }

  /** Returns why the file could not be written, if so. */
  close(): string | undefined {
    for (const process of this.processes.values()) {
      for (const core of process.stays.keys()) this.endStay(process, core, process.toNs);
    }
    this.flush();
    this.write('\n]}\n');
    closeSync(this.descriptor);
    return this.failure === undefined ? undefined : `--trace could not write ${this.path}: ${messageOf(this.failure)}`;
  }

  private newProcess(name: string): Process {
    const process = { pid: this.processes.size + 1, toNs: -1, stays: new Map() };
    this.processes.set(name, process);
    this.pending.push({ ph: 'M', name: 'process_name', pid: process.pid, args: { name } });
    return process;
  }

  private addCore(
    process: Process,
    { index, turbo, fromNs, entries }: Timeline['cores'][number],
    runners: Timeline['runners'],
  ): void {
    const { pid, stays } = process;
    if (!stays.has(index)) {
      const name = `${turbo ? 'turbo core' : 'core'} ${index}`;
      this.pending.push({ ph: 'M', name: 'thread_name', pid, tid: threadOf(pid, index), args: { name } });
    }
    // Nobody knows who had the core during a gap.
    if (fromNs > process.toNs) this.endStay(process, index, process.toNs);
    for (const [atNs, number] of entries) {
      const runner = runners[number ?? -1];
      const held = stays.get(index)?.runner;
      if (runner && held && runner.name === held.name && runner.index === held.index) continue;
      this.endStay(process, index, atNs);
      stays.set(index, { fromNs: atNs, runner });
    }
  }

  private endStay({ pid, stays }: Process, core: number, atNs: number): void {
    const { fromNs = 0, runner } = stays.get(core) ?? {};
    stays.set(core, { fromNs: atNs, runner: undefined });
    if (!runner || atNs <= fromNs) return;
    const times = { ts: fromNs / 1000, dur: (atNs - fromNs) / 1000 };
    this.pending.push({
      ph: 'X',
      name: runner.name,
      pid,
      tid: threadOf(pid, core),
      ...times,
      args: { vcpu: runner.index },
    });
  }

  private addRing({ pid }: Process, { vm, entries }: Timeline['rings'][number]): void {
    for (const [atNs, waitNs, frames, protocol] of entries) {
      const name = `${vm}: ${PROTOCOLS[protocol] ?? 'frame'} ${waitNs === null ? 'dropped' : 'waits'}`;
      const event = { cat: 'ring', name, pid, tid: pid, id: ++this.waits };
      if (waitNs === null) this.pending.push({ ph: 'n', ...event, ts: atNs / 1000, args: { frames } });
      else
        this.pending.push(
          { ph: 'b', ...event, ts: atNs / 1000, args: { frames } },
          { ph: 'e', ...event, ts: (atNs + waitNs) / 1000 },
        );
    }
  }

  private flush(): void {
    this.write(this.pending.map((event) => `${this.written++ > 0 ? ',' : ''}\n${JSON.stringify(event)}`).join(''));
    this.pending = [];
  }

  /** A full disk must not end the run. */
  private write(text: string): void {
    try {
      if (this.failure === undefined) writeFileSync(this.descriptor, text);
    } catch (error) {
      this.failure = error;
    }
  }
}

/** Viewers take a thread's number to be unique over all processes. A scenario has fewer hosts than this leaves room for. */
function threadOf(pid: number, core: number): number {
  return 1_000_000 + 2048 * pid + core;
}
