import type { Hypervisor } from '../cpu/hypervisor.js';
import type { Timer } from '../engine/event-loop.js';
import { RandomStream } from '../engine/random.js';
import type { FaultSite, Neighbour, Undo } from '../faults/fault.js';
import type { FaultPlan } from '../faults/schedule.js';
import { Kernel } from '../guest/kernel.js';
import { startLoad } from '../workloads/load.js';
import { GuestView } from './guest-view.js';
import type { HostParts } from './host-parts.js';
import { NetworkFaults } from './network-faults.js';
import type { GuestPlan } from './plan.js';
import { addVcpus } from './platform.js';
import { Power } from './power.js';
import { Settings } from './settings.js';

/** Carries out faults on one host. */
export class HostFaults {
  private readonly power: Power;
  readonly settings: Settings;

  constructor(private readonly parts: HostParts) {
    this.power = new Power(parts);
    this.settings = new Settings(parts);
  }

  /** Returns what undoes all that the fault has done. */
  start({ name, type, options }: FaultPlan): Undo {
    const undos = new Set<Undo>();
    const keep = (undo: Undo | undefined): Undo => {
      if (undo !== undefined) undos.add(undo);
      return () => undo !== undefined && undos.delete(undo) && undo();
    };
    this.parts.registry.fault(type).start(this.siteOf(name, keep), options);
    return () => {
      for (const undo of [...undos].reverse()) if (undos.delete(undo)) undo();
    };
  }

  endMeasurement(): void {
    this.power.endMeasurement();
  }

  private siteOf(fault: string, keep: (undo: Undo | undefined) => Undo): FaultSite {
    const { plan, site, impairments, disk, hdfs } = this.parts;
    const { loop } = site;
    const network = new NetworkFaults(site, impairments, fault);
    const stream = new RandomStream(site.seed, `fault ${fault}`);
    const onHost = (host: string, act: () => Undo | undefined): Undo => keep(host === plan.name ? act() : undefined);
    const onTarget = (target: string, act: () => Undo): Undo =>
      keep([plan, ...plan.guests].some(({ name }) => name === target) ? act() : undefined);
    let neighbours = 0;
    return {
      host: plan.name,
      get nowNs() {
        return loop.nowNs;
      },
      random: () => stream.fraction(),
      timer(fire): Timer {
        const timer = loop.timer(fire);
        keep(() => timer.cancel());
        return timer;
      },
      netem: (flow, command) => keep(network.netem(flow, command)),
      cut: (flow) => keep(network.cut(flow)),
      limit: (flow, rate, queueFrames) => keep(network.limit(flow, rate, queueFrames)),
      pause: (target) => onTarget(target, () => this.power.stop(target, false)),
      crash: (target) => onTarget(target, () => this.power.stop(target, true)),
      addNeighbour: (host, neighbour) => onHost(host, () => this.addNeighbour(`${fault}.${++neighbours}`, neighbour)),
      setScheduler: (host, scheduler) => onHost(host, () => this.settings.setScheduler(scheduler)),
      tune: (vm, tuning) => onTarget(vm, () => this.settings.tune(vm, tuning)),
      slowDisk: (host, rate, latencyNs) => onHost(host, () => disk.slow(rate, latencyNs)),
      corrupt: (replicas, offsetBytes) => keep(hdfs?.corrupt(replicas, offsetBytes)),
      crashVread: (host) => onHost(host, () => hdfs?.crashVread()),
    };
  }

  /** A VM that only computes, so it needs no address. */
  private addNeighbour(name: string, { vcpus: cpus, weight, load }: Neighbour): Undo | undefined {
    const { plan, site, stage, platform, costs, disk } = this.parts;
    const hypervisor: Hypervisor | undefined = platform.hypervisor;
    if (hypervisor === undefined) return undefined;
    const { affinity: _, ...model } = (plan.guests[0] ??
      stage.topology.hosts.flatMap(({ guests }) => guests)[0]) as GuestPlan;
    const vm: GuestPlan = { ...model, name, cpus, weight, capPercent: 0, latencySensitive: false };
    const kernel = new Kernel(site, vm, { costs, disk, address: -1, turbo: false });
    const vcpus = addVcpus(hypervisor, kernel, vm);
    startLoad(new GuestView(stage, kernel, `load ${name}`, 0), load);
    return () => {
      for (const vcpu of vcpus) hypervisor.retire(vcpu);
    };
  }
}
