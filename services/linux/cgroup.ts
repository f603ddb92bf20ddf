import { createHash, randomBytes } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { Failure, messageOf } from '../system/failure.js';
import { waitFor } from '../system/waiting.js';
import { libc } from './libc.js';

const FREEZERS = {
  v2: { control: 'cgroup.freeze', frozen: '1', thawed: '0', threads: 'cgroup.threads' },
  v1: { control: 'freezer.state', frozen: 'FROZEN', thawed: 'THAWED', threads: 'tasks' },
} as const;

const LOCK_EX = 2;
const LOCK_NB = 4;
/** How long killed processes may take to go. */
const REMOVAL_MS = 5000;

type Spared = readonly (number | undefined)[];

export interface Hierarchy {
  readonly version: keyof typeof FREEZERS;
  readonly root: string;
}

/** The writable mounts that have a freezer, v2 first: it lets a frozen process be killed. */
export function hierarchies(): Hierarchy[] {
  const mounts = readFileSync('/proc/self/mounts', 'utf8').split('\n');
  const found = mounts.flatMap((line): Hierarchy[] => {
    const [, root = '', type, options = ''] = line.split(' ');
    if (type === 'cgroup2') return [{ version: 'v2', root }];
    return type === 'cgroup' && options.split(',').includes('freezer') ? [{ version: 'v1', root }] : [];
  });
  return found.filter(({ root }) => isWritable(root)).sort((a, b) => b.version.localeCompare(a.version));
}

/** The cgroup of one guest's processes. Its maker holds a lock on it, which tells it from a leftover. */
export class Cgroup {
  readonly path: string;
  readonly version: Hierarchy['version'];
  /** Lists its threads. */
  readonly threadsFile: string;
  /** Has the CPU time of all its processes, those that have ended included. v1's freezer keeps no such count. */
  readonly usageFile: string | undefined;
  frozen = false;
  private readonly lock: number;
  private readonly control: number;

  /** Takes the first hierarchy that can freeze, of the version in $HYPERBED_FREEZER if that is set. */
  static create(): Cgroup {
    const wanted = process.env.HYPERBED_FREEZER || undefined;
    let reason = `no ${wanted ? `"${wanted}" ` : ''}cgroup freezer is mounted writable`;
    for (const hierarchy of hierarchies().filter(({ version }) => version === (wanted ?? version))) {
      try {
        return new Cgroup(hierarchy);
      } catch (error) {
        reason = `the cgroup freezer at ${hierarchy.root} cannot be used (${messageOf(error)})`;
      }
    }
    throw new Failure(`${reason}. As root, mount cgroup v2 (Linux 5.2 or later) or v1's freezer.`);
  }

  private constructor({ version, root }: Hierarchy) {
    this.version = version;
    this.path = join(root, nameOf(randomBytes(6).toString('hex')));
    this.threadsFile = join(this.path, FREEZERS[version].threads);
    this.usageFile = version === 'v2' ? join(this.path, 'cpu.stat') : undefined;
    this.lock = underLock(root, () => {
      mkdirSync(this.path);
      return lock(this.path, LOCK_EX) as number;
    });
    try {
      this.control = openSync(join(this.path, FREEZERS[version].control), constants.O_WRONLY);
    } catch (error) {
      rmdirSync(this.path);
      closeSync(this.lock);
      throw error;
    }
  }

  /** The kernel stops each process as soon as it can, which this does not wait for. */
  freeze(frozen: boolean): void {
    if (frozen === this.frozen) return;
    this.frozen = frozen;
    writeSync(this.control, FREEZERS[this.version][frozen ? 'frozen' : 'thawed'], 0);
  }

  /** Whether it has any process but those in `spared`. */
  hasProcesses(spared: Spared = []): boolean {
    return processesIn(this.path, spared).length > 0;
  }

  /** Signals all its processes but those in `spared`, and leaves them thawed. */
  signal(name: NodeJS.Signals, spared: Spared): void {
    // Frozen, they cannot fork while they are being listed.
    this.freeze(true);
    for (const pid of processesIn(this.path, spared)) signal(pid, name);
    this.freeze(false);
  }

  async remove(): Promise<void> {
    closeSync(this.control);
    await destroy(this.path, this.version).finally(() => closeSync(this.lock));
  }
}

/** Ends the processes of guests whose runs are gone, and removes their cgroups. Returns the paths of those. */
export async function removeLeftovers(): Promise<string[]> {
  const removed: string[] = [];
  for (const { version, root } of hierarchies()) {
    for (const name of readdirSync(root).filter((each) => each === nameOf(each.split('-')[1] ?? ''))) {
      const path = join(root, name);
      const fd = underLock(root, () => lock(path, LOCK_EX | LOCK_NB));
      if (fd === undefined) continue;
      await destroy(path, version).finally(() => closeSync(fd));
      removed.push(path);
    }
  }
  return removed;
}

/** A name ends in a hash of its random part, so that no name of anyone else's passes for one. */
function nameOf(id: string): string {
  return `hyperbed-${id}-${createHash('sha256').update(`guest ${id}`).digest('hex').slice(0, 8)}`;
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Undefined if another process has the lock, or the folder has just gone. */
function lock(path: string, operation: number): number | undefined {
  let fd: number;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
  if (libc().flock(fd, operation) === 0) return fd;
  closeSync(fd);
  return undefined;
}

/** The lock on the root keeps a search for leftovers from seeing a cgroup that is made but not yet locked. */
function underLock<Value>(root: string, action: () => Value): Value {
  const fd = lock(root, LOCK_EX);
  try {
    return action();
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function processesIn(path: string, spared: Spared = []): number[] {
  // A process of another PID namespace is listed as 0, which to kill() means our own group.
  const pids = readFileSync(join(path, 'cgroup.procs'), 'utf8').split('\n').map(Number);
  return pids.filter((pid) => pid > 0 && !spared.includes(pid));
}

async function destroy(path: string, version: Hierarchy['version']): Promise<void> {
  const { control, thawed } = FREEZERS[version];
  let trouble: unknown;
  const attempt = (): boolean => {
    try {
      for (const pid of processesIn(path)) signal(pid, 'SIGKILL');
      writeFileSync(join(path, control), thawed);
      rmdirSync(path);
    } catch (error) {
      trouble = error;
    }
    return !existsSync(path);
  };
  if (await waitFor(attempt, REMOVAL_MS, 5)) return;
  throw new Failure(`the cgroup ${path} cannot be removed (${messageOf(trouble)}). Try "hyperbed clean" later.`);
}

/** A process that has just ended is no error. */
function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}
