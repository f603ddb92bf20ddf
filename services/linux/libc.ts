import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { Failure, messageOf } from '../system/failure.js';

/** What is used of koffi. Its own types are not imported, because the build must work without it. */
interface Koffi {
  readonly version: string;
  load(path: null): { func<Call>(prototype: string): Call };
  errno(): number;
}

type Bytes = ArrayBufferView;

/** The system calls that Node does not offer, or only at the price of an exception for each EAGAIN. */
export interface Libc {
  readonly koffiVersion: string;
  /** The name of the last call's error, such as EAGAIN. */
  error(): string;
  /** The descriptor that is readable when Node's own event loop has work, or -1. */
  readonly nodeFd: number;
  read(fd: number, bytes: Bytes, sizeBytes: number): number;
  write(fd: number, bytes: Bytes, sizeBytes: number): number;
  close(fd: number): number;
  pipe2(fds: Bytes, flags: number): number;
  ioctl(fd: number, request: number, argument: Bytes): number;
  ioctlValue(fd: number, request: number, argument: number): number;
  ppoll(fds: Bytes, count: number, timeout: Bytes, mask: null): number;
  prctl(option: number, value: number): number;
  setScheduler(pid: number, policy: number, priority: Bytes): number;
  flock(fd: number, operation: number): number;
  unshare(flags: number): number;
  setns(fd: number, type: number): number;
  socket(family: number, type: number, protocol: number): number;
  bind(fd: number, address: Bytes, sizeBytes: number): number;
  connect(fd: number, address: Bytes, sizeBytes: number): number;
  listen(fd: number, backlog: number): number;
  accept4(fd: number, address: null, sizeBytes: null, flags: number): number;
  shutdown(fd: number, how: number): number;
  setsockopt(fd: number, level: number, name: number, value: Bytes, sizeBytes: number): number;
  getsockopt(fd: number, level: number, name: number, value: Bytes, sizeBytes: Bytes): number;
}

/** The constants in this folder are those that these architectures share. */
const ARCHITECTURES = ['x64', 'arm64', 'riscv64'];

const M_TRIM_THRESHOLD = -1;
const M_MMAP_THRESHOLD = -3;

let loaded: Libc | undefined;

export function libc(): Libc {
  loaded ??= bind(loadKoffi());
  return loaded;
}

/** Returns the result of a call that must not fail. */
export function must(result: number, what: string): number {
  if (result < 0) throw new Failure(`cannot ${what} (${libc().error()})`);
  return result;
}

function loadKoffi(): Koffi {
  if (process.platform !== 'linux' || !ARCHITECTURES.includes(process.arch)) {
    throw new Failure(`this is ${process.platform} on ${process.arch}. Use 64-bit Linux, or compose/linux.yaml.`);
  }
  try {
    return createRequire(import.meta.url)('koffi');
  } catch (error) {
    const [reason] = messageOf(error).split('\n');
    throw new Failure(`the optional package koffi does not load (${reason}). Run: npm install --include=optional`);
  }
}

/** Frames are read into fresh buffers. Were these given back to the kernel, page faults would cost more than the reads. */
function keepFreedMemory(self: ReturnType<Koffi['load']>): void {
  try {
    const mallopt = self.func<(option: number, value: number) => number>('int mallopt(int, int)');
    mallopt(M_MMAP_THRESHOLD, 2 ** 22);
    mallopt(M_TRIM_THRESHOLD, 2 ** 28);
  } catch {
    // Only glibc has it.
  }
}

function bind(koffi: Koffi): Libc {
  const self = koffi.load(null);
  const nodeFd = (): number => {
    const loop = self.func<() => unknown>('void *uv_default_loop()')();
    return self.func<(loop: unknown) => number>('int uv_backend_fd(void *)')(loop);
  };
  keepFreedMemory(self);
  return {
    koffiVersion: koffi.version,
    error: () => getSystemErrorName(-koffi.errno()),
    nodeFd: isMainThread ? nodeFd() : -1,
    read: self.func('int read(int, void *, size_t)'),
    write: self.func('int write(int, void *, size_t)'),
    close: self.func('int close(int)'),
    pipe2: self.func('int pipe2(void *, int)'),
    ioctl: self.func('int ioctl(int, unsigned long, void *)'),
    ioctlValue: self.func('int ioctl(int, unsigned long, unsigned long)'),
    ppoll: self.func('int ppoll(void *, unsigned long, void *, void *)'),
    prctl: self.func('int prctl(int, unsigned long)'),
    setScheduler: self.func('int sched_setscheduler(int, int, void *)'),
    flock: self.func('int flock(int, int)'),
    unshare: self.func('int unshare(int)'),
    setns: self.func('int setns(int, int)'),
    socket: self.func('int socket(int, int, int)'),
    bind: self.func('int bind(int, void *, int)'),
    connect: self.func('int connect(int, void *, int)'),
    listen: self.func('int listen(int, int)'),
    accept4: self.func('int accept4(int, void *, void *, int)'),
    shutdown: self.func('int shutdown(int, int)'),
    setsockopt: self.func('int setsockopt(int, int, int, void *, int)'),
    getsockopt: self.func('int getsockopt(int, int, int, void *, void *)'),
  };
}
