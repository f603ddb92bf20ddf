export interface MovePlan {
  readonly vm: string;
  readonly memoryBytes: number;
  readonly dirtyBitsPerSecond: number;
}

/** Some VMs that go to one host, one after another. */
export interface MigrationPlan {
  /** From the start of the warm-up. */
  readonly atNs: number;
  readonly to: string;
  readonly moves: readonly MovePlan[];
  /** Whether they go in the order of `moves`, or in one that is picked from their traffic. */
  readonly order: 'listed' | 'vhaul';
  readonly transport: 'rdma' | 'tcp';
  /** The most that it may send. */
  readonly rateBitsPerSecond?: number;
  readonly timeoutNs: number;
  /** The scenario has it under `hdfs`, and so does the result. */
  readonly underHdfs?: true;
}

/** What a VM is called in the figures of a host other than its first. */
export function visitorName(vm: string, host: string): string {
  return `${vm}@${host}`;
}
