import { unknownName } from '../engine/suggest.js';
import { type HostPlan, isKvm } from '../host/plan.js';
import type { HdfsInput } from './hdfs-schema.js';
import type { Path } from './problem.js';

/** Notes a mistake at a path below `hdfs`. */
export type Refuse = (path: Path, message: string) => void;

const NEEDS_STORAGE = 'this needs the images on shared storage: add a bare host, and name it as hdfs.storage';

/** Checks shared storage, and the ways to read and write that depend on where the images are. */
export function checkStorage(
  { storage, read, write, datanodes }: HdfsInput,
  hosts: readonly HostPlan[],
  refuse: Refuse,
): void {
  const server = hosts.find(({ name }) => name === storage);
  if (storage === undefined) {
    if (write === 'shortcut') refuse(['write'], NEEDS_STORAGE);
  } else if (server === undefined) {
    refuse(
      ['storage'],
      unknownName(
        'host',
        storage,
        hosts.map(({ name }) => name),
      ),
    );
  } else if (server.scheduler !== undefined || datanodes.includes(storage)) {
    refuse(['storage'], `"${storage}" has VMs or is a datanode: name a bare host of its own`);
  }
  if (read !== 'vpipe') return;
  const other = hosts.find(
    ({ scheduler, guests }) => !isKvm(scheduler) && guests.some(({ name }) => datanodes.includes(name)),
  );
  if (other) refuse(['read'], `vpipe needs each datanode on a KVM host: give ${other.name} VMs and "scheduler: cfs"`);
  if (storage !== undefined) refuse(['read'], "vpipe reads the host's own disk: remove hdfs.storage");
}
