import { Failure } from '../system/failure.js';
import { findProgram } from '../system/programs.js';
import { Cgroup } from './cgroup.js';
import { libc } from './libc.js';
import { NetworkNamespace } from './namespace.js';
import { Tap } from './tap.js';

/** Each program that sets a guest up, and its Debian package. */
const PROGRAMS = { ip: 'iproute2', unshare: 'util-linux', setpriv: 'util-linux', mount: 'mount' } as const;

export function programPath(name: keyof typeof PROGRAMS): string {
  const path = findProgram(name);
  if (path) return path;
  throw new Failure(`the program ${name} is not on the PATH. On Debian: apt-get install ${PROGRAMS[name]}.`);
}

/** What Linux guests need. Each is tried for real, and gives a word on what it found or throws the fix. */
export const REQUIREMENTS = {
  koffi: async () => libc().koffiVersion,
  async namespaces() {
    for (const name of Object.keys(PROGRAMS)) programPath(name as keyof typeof PROGRAMS);
    new NetworkNamespace().close();
    return 'as root';
  },
  async tap() {
    const namespace = new NetworkNamespace();
    try {
      namespace.within(() => new Tap().close());
    } finally {
      namespace.close();
    }
    return '/dev/net/tun';
  },
  async freezer() {
    libc();
    const cgroup = Cgroup.create();
    await cgroup.remove();
    return `cgroup ${cgroup.version}`;
  },
} as const satisfies Record<string, () => Promise<string>>;
