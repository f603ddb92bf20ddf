import { closeSync, openSync } from 'node:fs';
import { Failure } from '../system/failure.js';
import { libc, must } from './libc.js';

const CLONE_NEWNET = 0x40000000;
const OWN_NAMESPACE = '/proc/thread-self/ns/net';

/** A network namespace without a name. It lasts while a descriptor or a process holds it, so it is never left over. */
export class NetworkNamespace {
  private readonly fd: number;

  constructor() {
    const { unshare, error } = libc();
    this.fd = visiting(() => {
      if (unshare(CLONE_NEWNET) === 0) return openSync(OWN_NAMESPACE, 'r');
      throw new Failure(
        `a network namespace cannot be made (${error()}). Run as root, as in: sudo env "PATH=$PATH" hyperbed ... ` +
          'A container needs the capabilities that compose/linux.yaml adds.',
      );
    });
  }

  /** Runs `action` inside. The sockets, devices and children that it makes before it returns stay there. */
  within<Value>(action: () => Value): Value {
    return visiting(() => {
      must(libc().setns(this.fd, CLONE_NEWNET), "enter a guest's network namespace");
      return action();
    });
  }

  close(): void {
    closeSync(this.fd);
  }
}

/** Brings this thread back to its own namespace after `action`, if that has taken it elsewhere. */
function visiting<Value>(action: () => Value): Value {
  const home = openSync(OWN_NAMESPACE, 'r');
  try {
    return action();
  } finally {
    // This fails only without the privilege that leaving would have needed too.
    libc().setns(home, CLONE_NEWNET);
    closeSync(home);
  }
}
