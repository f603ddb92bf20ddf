import { closeSync, openSync, readSync } from 'node:fs';
import { MICROSECOND } from '../../emulator/engine/time.js';
import type { Census } from '../../emulator/guest/linux/processes.js';
import type { Cgroup } from './cgroup.js';

/** In /proc/TID/stat, the state is field 3 and the CPU is field 39: proc(5). */
const CPU_AFTER_STATE = 36;
const RUNNING = 'R'.charCodeAt(0);
const NAME_END = ')'.charCodeAt(0);
/** The kernel gives a list a page at a time, so a read that is longer than this may not be the last. */
const SHORT_READ_BYTES = 4000;

/** A thread's time on a real core, and waiting for one. */
type Times = readonly [cpuNs: number, waitedNs: number];

interface Thread {
  readonly stat: number;
  /** It has the thread's times. A kernel may be built without it. */
  readonly schedstat: number | undefined;
  times: Times;
}

/** Looks at the threads of a cgroup. It keeps their files open, because it is asked every millisecond. */
export class ThreadCensus {
  private readonly list: number;
  private readonly usage: number | undefined;
  private usageNs: number | undefined = undefined;
  private listed: string | undefined = undefined;
  private readonly threads = new Map<string, Thread>();
  private readonly buffer = Buffer.alloc(2 ** 16);

  constructor(private readonly cgroup: Cgroup) {
    this.list = openSync(cgroup.threadsFile, 'r');
    this.usage = cgroup.usageFile === undefined ? undefined : openIfThere(cgroup.usageFile);
  }

  take(): Census {
    const { buffer } = this;
    const cores = new Set<string | undefined>();
    let usedNs = 0;
    let waitedNs = 0;
    this.refresh();
    for (const thread of this.threads.values()) {
      const times = this.timesOf(thread.schedstat) ?? thread.times;
      usedNs += times[0] - thread.times[0];
      waitedNs += times[1] - thread.times[1];
      thread.times = times;
      const sizeBytes = readOrNothing(thread.stat, buffer);
      // A thread's name may hold anything, brackets included.
      const stateAt = sizeBytes > 0 ? buffer.lastIndexOf(NAME_END, sizeBytes - 1) + 2 : sizeBytes;
      if (stateAt >= sizeBytes || buffer[stateAt] !== RUNNING) continue;
      cores.add(buffer.toString('latin1', stateAt, sizeBytes).split(' ')[CPU_AFTER_STATE]);
    }
    return { cores: cores.size, usedNs: this.takeUsageNs() ?? usedNs, waitedNs };
  }

  close(): void {
    closeSync(this.list);
    if (this.usage !== undefined) closeSync(this.usage);
    for (const id of this.threads.keys()) this.forget(id);
  }

  /** The cgroup's own count since the last census. Unlike the threads', it misses no process that is short-lived. */
  private takeUsageNs(): number | undefined {
    const figure = /^usage_usec (\d+)/.exec(this.textOf(this.usage))?.[1];
    if (figure === undefined) return undefined;
    const beforeNs = this.usageNs;
    this.usageNs = Number(figure) * MICROSECOND;
    return this.usageNs - (beforeNs ?? this.usageNs);
  }

  private timesOf(schedstat: number | undefined): Times | undefined {
    const [cpuNs, waitedNs] = this.textOf(schedstat).split(' ');
    return waitedNs === undefined ? undefined : [Number(cpuNs), Number(waitedNs)];
  }

  private textOf(fd: number | undefined): string {
    let text = '';
    for (let more = fd !== undefined; more; ) {
      const sizeBytes = readOrNothing(fd as number, this.buffer, text.length);
      text += this.buffer.toString('latin1', 0, sizeBytes);
      more = sizeBytes > SHORT_READ_BYTES;
    }
    return text;
  }

  private refresh(): void {
    const { cgroup, threads } = this;
    // cgroup v1 keeps the list that an open file first read, for as long as reads keep coming.
    const fresh = cgroup.version === 'v1' ? openSync(cgroup.threadsFile, 'r') : undefined;
    const listed = this.textOf(fresh ?? this.list);
    if (fresh !== undefined) closeSync(fresh);
    if (listed === this.listed) return;
    const first = this.listed === undefined;
    this.listed = listed;
    const ids = new Set(listed.split('\n').filter(Boolean));
    for (const id of threads.keys()) if (!ids.delete(id)) this.forget(id);
    for (const id of ids) {
      const stat = openIfThere(`/proc/${id}/task/${id}/stat`);
      if (stat === undefined) continue;
      const schedstat = openIfThere(`/proc/${id}/task/${id}/schedstat`);
      // What they used before the run is not held against them.
      threads.set(id, { stat, schedstat, times: (first && this.timesOf(schedstat)) || [0, 0] });
    }
  }

  private forget(id: string): void {
    const { stat, schedstat } = this.threads.get(id) as Thread;
    closeSync(stat);
    if (schedstat !== undefined) closeSync(schedstat);
    this.threads.delete(id);
  }
}

function openIfThere(path: string): number | undefined {
  try {
    return openSync(path, 'r');
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

/** A thread can end at any moment, and its files then fail. */
function readOrNothing(fd: number, buffer: Buffer, position = 0): number {
  try {
    return readSync(fd, buffer, 0, buffer.length, position);
  } catch {
    return 0;
  }
}
