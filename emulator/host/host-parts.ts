import type { Disk } from '../guest/block/disk.js';
import type { IpSite } from '../guest/ip.js';
import type { Kernel } from '../guest/kernel.js';
import type { Gate } from '../net/gate.js';
import type { Impairments } from '../net/impairments.js';
import type { NetworkSite } from '../net/uplink.js';
import type { Stage } from './guest-view.js';
import type { Costs } from './hardware.js';
import type { HdfsHost } from './hdfs-host.js';
import type { HostNetwork } from './host-network.js';
import type { HostSystem } from './host-system.js';
import type { HostPlan } from './plan.js';
import type { Platform } from './platform.js';
import type { Registry } from './registry.js';

/** What faults can reach of a host. */
export interface HostParts {
  readonly plan: HostPlan;
  readonly site: NetworkSite & IpSite;
  readonly stage: Stage;
  readonly registry: Registry;
  readonly costs: Costs;
  readonly platform: Platform;
  readonly kernels: readonly Kernel[];
  readonly disk: Disk;
  readonly system: HostSystem | undefined;
  readonly hdfs: HdfsHost | undefined;
  readonly network: HostNetwork | undefined;
  readonly impairments: Impairments;
  /** The NIC's two directions. */
  readonly gates: readonly Gate[];
}
