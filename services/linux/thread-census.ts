import { closeSync, openSync, readSync } from 'node:fs';

/** In /proc/TID/stat, the state is field 3 and the CPU is field 39: proc(5). */
const CPU_AFTER_STATE = 36;
const RUNNING = 'R'.charCodeAt(0);
const NAME_END = ')'.charCodeAt(0);

/** Looks at the threads of a cgroup. It keeps their files open, because it is asked every millisecond. */
export class ThreadCensus {
  private readonly list: number;
  private listed = '';
  private readonly files = new Map<string, number>();
  private readonly buffer = Buffer.alloc(2 ** 16);

  constructor(private readonly threadsFile: string) {
    this.list = openSync(threadsFile, 'r');
  }

  /** The number of real cores on which a thread is running, or waiting to. */
  busyCores(): number {
    const { buffer } = this;
    const cores = new Set<string | undefined>();
    this.refresh();
    for (const fd of this.files.values()) {
      const sizeBytes = readOrNothing(fd, buffer);
      // A thread's name may hold anything, brackets included.
      const stateAt = sizeBytes > 0 ? buffer.lastIndexOf(NAME_END, sizeBytes - 1) + 2 : sizeBytes;
      if (stateAt >= sizeBytes || buffer[stateAt] !== RUNNING) continue;
      cores.add(buffer.toString('latin1', stateAt, sizeBytes).split(' ')[CPU_AFTER_STATE]);
    }
    return cores.size;
  }

  close(): void {
    for (const fd of [this.list, ...this.files.values()]) closeSync(fd);
  }

  private refresh(): void {
    const { buffer, files } = this;
    // cgroup v1 keeps the list that an open file first read, for as long as reads keep coming.
    const fresh = this.threadsFile.endsWith('/tasks') ? openSync(this.threadsFile, 'r') : undefined;
    const listed = buffer.toString('latin1', 0, readOrNothing(fresh ?? this.list, buffer));
    if (fresh !== undefined) closeSync(fresh);
    if (listed === this.listed) return;
    this.listed = listed;
    const ids = new Set(listed.split('\n').filter(Boolean));
    for (const [id, fd] of files) {
      if (ids.delete(id)) continue;
      closeSync(fd);
      files.delete(id);
    }
    for (const id of ids) {
      try {
        files.set(id, openSync(`/proc/${id}/task/${id}/stat`, 'r'));
      } catch (error) {
        if (!['ENOENT', 'ESRCH'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      }
    }
  }
}

/** A thread can end at any moment, and its file then fails. */
function readOrNothing(fd: number, buffer: Buffer): number {
  try {
    return readSync(fd, buffer, 0, buffer.length, 0);
  } catch {
    return 0;
  }
}
