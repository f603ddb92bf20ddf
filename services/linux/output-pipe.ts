import { fchmodSync } from 'node:fs';
import { Socket } from 'node:net';
import { libc, must } from './libc.js';

const O_CLOEXEC = 0o2000000;

export interface OutputPipe {
  readonly reader: Socket;
  /** The caller's to close, once a child has it. */
  readonly writeFd: number;
}

/** A true pipe. What Node calls one is a socket, which a program cannot open as /dev/stdout, as many do for their logs. */
export function outputPipe(): OutputPipe {
  const fds = new Int32Array(2);
  must(libc().pipe2(fds, O_CLOEXEC), "make a pipe for a command's output");
  const [readFd = -1, writeFd = -1] = fds;
  // The command's user does not own it. It has no name, so this opens it to nobody else.
  fchmodSync(writeFd, 0o622);
  return { reader: new Socket({ fd: readFd, readable: true, writable: false }), writeFd };
}
