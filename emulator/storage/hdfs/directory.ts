import type { Topology } from '../../net/topology.js';
import type { Whereabouts } from '../../net/whereabouts.js';
import type { DatanodePlan } from './plan.js';

/** Where one host believes each guest to be. */
export class Directory {
  constructor(
    private readonly topology: Topology,
    private readonly whereabouts: Whereabouts | undefined,
  ) {}

  hostIndexOf(name: string): number {
    const address = this.topology.addressOf(name);
    return this.whereabouts?.hostIndexOf(address) ?? (this.topology.hostOf[address] as number);
  }

  whereIs(name: string): DatanodePlan {
    return { name, host: this.topology.hosts[this.hostIndexOf(name)]?.name as string };
  }
}
