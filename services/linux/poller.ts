import { SECOND } from '../../emulator/engine/time.js';
import { libc } from './libc.js';

export const POLLIN = 1;
export const POLLOUT = 4;

/** Waits for descriptors with a timeout in nanoseconds, where Node's timers count in milliseconds. */
export class Poller {
  /** struct pollfd: the descriptor, then what is asked for and what has happened, in the halves of one word. */
  private fds = new Int32Array(64);
  private readonly waiters: { readonly fd: number; readonly events: number; readonly wake: () => void }[] = [];
  private readonly timeout = new BigInt64Array(2);

  /** Calls `wake` once, from a later `wait`. An error on the descriptor counts too. */
  once(fd: number, events: number, wake: () => void): void {
    this.waiters.push({ fd, events, wake });
  }

  /** Call before closing a descriptor. Its waiters are told at once. */
  forget(fd: number): void {
    for (const waiter of this.waiters.filter((each) => each.fd === fd)) {
      this.waiters.splice(this.waiters.indexOf(waiter), 1);
      waiter.wake();
    }
  }

  /** Blocks the thread until a waiter is served or the time is up. Returns early, and true, if Node has work to do. */
  wait(timeoutNs: number): boolean {
    const { waiters, timeout } = this;
    const { ppoll, nodeFd } = libc();
    const count = waiters.length;
    if (this.fds.length < 2 * count + 2) this.fds = new Int32Array(4 * count + 2);
    const { fds } = this;
    for (const [index, { fd, events }] of waiters.entries()) {
      fds[2 * index] = fd;
      fds[2 * index + 1] = events;
    }
    fds[2 * count] = nodeFd;
    fds[2 * count + 1] = POLLIN;
    timeout[1] = BigInt(Math.min(SECOND - 1, Math.max(0, Math.ceil(timeoutNs))));
    const ready = ppoll(fds, count + 1, timeout, null);
    // Only a signal makes it fail, and that is Node's to handle.
    if (ready <= 0) return ready < 0;
    const happened = (index: number): boolean => (fds[2 * index + 1] as number) >>> 16 !== 0;
    for (let index = count - 1; index >= 0; index--) if (happened(index)) waiters.splice(index, 1)[0]?.wake();
    return happened(count);
  }
}
