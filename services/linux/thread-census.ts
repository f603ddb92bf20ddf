import { closeSync, openSync, readSync } from 'node:fs';
import type { Census } from '../../emulator/guest/linux/processes.js';

/** In /proc/TID/stat, the state is field 3 and the CPU is field 39: proc(5). */
const CPU_AFTER_STATE = 36;
const RUNNING = 'R'.charCodeAt(0);
const NAME_END = ')'.charCodeAt(0);

interface Thread {
  readonly stat: number;
  /** Its first field is the thread's CPU time. A kernel may be built without it. */
  readonly schedstat: number | undefined;
  cpuNs: number;
}

/** Looks at the threads of a cgroup. It keeps their files open, because it is asked every millisecond. */
export class ThreadCensus {
  private readonly list: number;
  private listed = '';
  private readonly threads = new Map<string, Thread>();
  private readonly buffer = Buffer.alloc(2 ** 16);

  constructor(private readonly threadsFile: string) {
    this.list = openSync(threadsFile, 'r');
  }

  take(): Census {
    const { buffer } = this;
    const cores = new Set<string | undefined>();
    let usedNs = 0;
    this.refresh();
    for (const thread of this.threads.values()) {
      const cpuNs = this.cpuNsOf(thread.schedstat) ?? thread.cpuNs;
      usedNs += cpuNs - thread.cpuNs;
      thread.cpuNs = cpuNs;
      const sizeBytes = readOrNothing(thread.stat, buffer);
      // A thread's name may hold anything, brackets included.
      const stateAt = sizeBytes > 0 ? buffer.lastIndexOf(NAME_END, sizeBytes - 1) + 2 : sizeBytes;
      if (stateAt >= sizeBytes || buffer[stateAt] !== RUNNING) continue;
      cores.add(buffer.toString('latin1', stateAt, sizeBytes).split(' ')[CPU_AFTER_STATE]);
    }
    return { cores: cores.size, usedNs };
  }

  close(): void {
    closeSync(this.list);
    for (const id of this.threads.keys()) this.forget(id);
  }

  private cpuNsOf(schedstat: number | undefined): number | undefined {
    const sizeBytes = schedstat === undefined ? 0 : readOrNothing(schedstat, this.buffer);
    return sizeBytes > 0 ? Number.parseInt(this.buffer.toString('latin1', 0, sizeBytes), 10) : undefined;
  }

  private refresh(): void {
    const { buffer, threads } = this;
    // cgroup v1 keeps the list that an open file first read, for as long as reads keep coming.
    const fresh = this.threadsFile.endsWith('/tasks') ? openSync(this.threadsFile, 'r') : undefined;
    const listed = buffer.toString('latin1', 0, readOrNothing(fresh ?? this.list, buffer));
    if (fresh !== undefined) closeSync(fresh);
    if (listed === this.listed) return;
    const first = this.listed === '';
    this.listed = listed;
    const ids = new Set(listed.split('\n').filter(Boolean));
    for (const id of threads.keys()) if (!ids.delete(id)) this.forget(id);
    for (const id of ids) {
      const stat = openIfThere(`/proc/${id}/task/${id}/stat`);
      if (stat === undefined) continue;
      const schedstat = openIfThere(`/proc/${id}/task/${id}/schedstat`);
      // What they used before the run is not held against them.
      threads.set(id, { stat, schedstat, cpuNs: first ? (this.cpuNsOf(schedstat) ?? 0) : 0 });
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
function readOrNothing(fd: number, buffer: Buffer): number {
  try {
    return readSync(fd, buffer, 0, buffer.length, 0);
  } catch {
    return 0;
  }
}
