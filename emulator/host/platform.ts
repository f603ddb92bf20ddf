import { Cache } from '../cpu/cache.js';
import { Hypervisor } from '../cpu/hypervisor.js';
import type { Account, Meter } from '../cpu/meter.js';
import type { SchedulerDefinition } from '../cpu/scheduler.js';
import type { VirtualCpu } from '../cpu/vcpu.js';
import type { EventLoop } from '../engine/event-loop.js';
import type { OptionValues } from '../engine/options.js';
import type { SchedulerChoice } from '../faults/fault.js';
import type { Kernel } from '../guest/kernel.js';
import { DriverDomain } from '../net/driver-domain.js';
import type { Frame } from '../net/frame.js';
import type { OffloadPlan } from '../net/offload/index.js';
import type { NetworkSite, Uplink } from '../net/uplink.js';
import type { Costs } from './hardware.js';
import type { GuestPlan, HostPlan } from './plan.js';

/** Running totals, from the start of the warm-up. */
export interface Usage {
  readonly contextSwitches: number;
  readonly migrations: number;
  readonly driverDomainNs: number;
  readonly vms: readonly VmUsage[];
  /** Of a host with VMs that has threads of its own. An account keeps its place in the list. */
  readonly accounts?: readonly Readonly<Account>[];
}

interface VmUsage {
  readonly name: string;
  /** These two are of the regular vCPUs. */
  readonly runningNs: number;
  readonly stolenNs: number;
  readonly turboNs: number;
}

/** What lies under a host's kernels: it gives them cores and joins them to the wire. */
export interface Platform {
  boot(kernel: Kernel, plan: GuestPlan): void;
  /** Takes a frame from the physical NIC. */
  receive(frame: Frame): void;
  usage(): Usage;
  /** A hash of the scheduling decisions so far. */
  readonly decisions: string;
  /** Each guest needs a processor for its turbo vCPU. */
  readonly turbo: boolean;
  /** Absent on bare metal. */
  readonly hypervisor?: Hypervisor;
  /** Stops the guests and threads that `isPaused` names, and lets the others run. */
  pause(isPaused: (name: string) => boolean): void;
  /** A VM's settings are now these. */
  tune?(kernel: Kernel, plan: GuestPlan): void;
  /** Drops what it keeps of the connections of a VM that has crashed. */
  forget?(kernel: Kernel): void;
}

/** One kernel that owns the cores and the NIC. */
export class BareMetal implements Platform {
  readonly decisions = '';
  readonly turbo = false;
  private kernel: Kernel | undefined = undefined;
  private caches: readonly Cache[] = [];
  private paused = true;

  constructor(
    private readonly loop: EventLoop,
    private readonly costs: Costs,
    private readonly uplink: Uplink,
  ) {}

  boot(kernel: Kernel): void {
    this.kernel = kernel;
    this.caches = kernel.processors.map(() => new Cache(this.costs.cacheLines));
    this.pause(() => false);
    kernel.nic.backend = (frame) => kernel.nic.transmitted(this.uplink.send(frame));
  }

  receive(frame: Frame): void {
    this.kernel?.nic.receive(frame);
  }

  pause(isPaused: (name: string) => boolean): void {
    const { name, processors } = this.kernel as Kernel;
    if (isPaused(name) === this.paused) return;
    this.paused = !this.paused;
    for (const [index, processor] of processors.entries()) {
      if (this.paused) processor.suspend();
      else processor.resume(this.caches[index] as Cache, this.loop.nowNs);
    }
  }

  usage(): Usage {
    return { contextSwitches: 0, migrations: 0, driverDomainNs: 0, vms: [] };
  }
}

/** A hypervisor with a driver domain, as Xen has. */
export class Virtualised implements Platform {
  turbo: boolean;
  readonly hypervisor: Hypervisor;
  private readonly driverDomain: DriverDomain;
  private readonly vms = new Map<string, VirtualCpu[]>();
  private readonly kernels: Kernel[] = [];
  /** The scheduler that a fault has put in place of the host's own. */
  private stranger: SchedulerChoice | undefined = undefined;

  constructor(
    site: NetworkSite,
    { name, cores, retunes }: HostPlan,
    costs: Costs,
    uplink: Uplink,
    private readonly scheduler: SchedulerDefinition,
    private options: OptionValues,
  ) {
    this.hypervisor = hypervisorOf(site, { name, cores }, costs, scheduler, options);
    this.driverDomain = new DriverDomain(site, costs, uplink);
    this.turbo = scheduler.turboCores !== undefined;
    this.hypervisor.setTurboCores(scheduler.turboCores?.(options) ?? 0);
    for (const change of retunes) site.loop.timer(() => this.retune(change.options)).set(change.atNs);
  }

  /** Books the driver domain's work to the VMs that it is for. `names` has them by address. */
  bookTo(meter: Meter, names: ReadonlyMap<number, string>): void {
    const accounts = new Map([...names].map(([address, vm]) => [address, meter.account(vm, 'driverDomain')]));
    this.driverDomain.book = (address, workNs, copiedBytes) => {
      const account = accounts.get(address) as Account;
      account.cpuNs += workNs;
      account.copiedBytes += copiedBytes;
    };
  }

  /** Changes some of the scheduler's tunable options. */
  retune(changed: OptionValues): void {
    this.options = { ...this.options, ...changed };
    if (this.stranger !== undefined) return;
    this.hypervisor.scheduler.retune?.(this.options);
    this.hypervisor.setTurboCores(this.scheduler.turboCores?.(this.options) ?? 0);
  }

  /** Changes to another scheduler, or with no `choice` back to the host's own. It starts with empty books. */
  override(choice: SchedulerChoice | undefined, definition = this.scheduler): void {
    if (choice === this.stranger) return;
    this.stranger = choice;
    const { hypervisor, kernels } = this;
    const options = choice?.options ?? this.options;
    const vcpusOf = ({ name }: Kernel): VirtualCpu[] => this.vms.get(name) as VirtualCpu[];
    for (const kernel of this.turbo ? kernels : []) hypervisor.removeVcpu(vcpusOf(kernel).at(-1) as VirtualCpu);
    hypervisor.replaceScheduler((host) => definition.create(host, options));
    hypervisor.setTurboCores(definition.turboCores?.(options) ?? 0);
    this.turbo = definition.turboCores !== undefined;
    for (const kernel of kernels) {
      kernel.setTurbo(this.turbo);
      // A turbo vCPU that is gone stays in the list, for the time that it has used.
      const vcpus = vcpusOf(kernel);
      const { vm } = vcpus[0] as VirtualCpu;
      if (kernel.turbo) vcpus.push(hypervisor.addVcpu(vm, kernel.processors.length, kernel.turbo, 'turbo'));
    }
  }

  pause(isPaused: (name: string) => boolean): void {
    this.hypervisor.pause(isPaused);
  }

  tune(kernel: Kernel, plan: GuestPlan): void {
    reweigh(this.vms, plan);
    const [old, wanted] = [this.driverDomain.offloadsOf(kernel.address), offloadsOf(plan)];
    if (old.vsnoop === wanted.vsnoop && old.vflood === wanted.vflood) return;
    this.driverDomain.attach(plan.name, kernel.address, kernel.nic, wanted, kernel.tcp.introductions);
    kernel.tcp.retune();
  }

  forget({ name, address, nic }: Kernel): void {
    this.driverDomain.attach(name, address, nic, this.driverDomain.offloadsOf(address));
  }

  get decisions(): string {
    return this.hypervisor.digest.hex;
  }

  boot(kernel: Kernel, plan: GuestPlan): void {
    this.vms.set(plan.name, addVcpus(this.hypervisor, kernel, plan));
    this.driverDomain.attach(plan.name, kernel.address, kernel.nic, offloadsOf(plan));
    this.kernels.push(kernel);
  }

  receive(frame: Frame): void {
    this.driverDomain.receive(frame);
  }

  usage(): Usage {
    return usageOf(this.hypervisor, this.vms, this.driverDomain.busyNs);
  }
}

function offloadsOf({ ackOffload, sendOffload, tcp }: GuestPlan): OffloadPlan {
  return { vsnoop: ackOffload === 'vsnoop', vflood: sendOffload === 'vflood' ? tcp.congestion : undefined };
}

/** Schedulers read a VM's settings as they use them. */
export function reweigh(vcpusByVm: ReadonlyMap<string, readonly VirtualCpu[]>, plan: GuestPlan): void {
  const { name, weight, capPercent, latencySensitive } = plan;
  const [first] = vcpusByVm.get(name) ?? [];
  if (first) Object.assign(first.vm, { weight, capPercent, latencySensitive });
}

export function hypervisorOf(
  { loop, seed }: NetworkSite,
  { name, cores }: Pick<HostPlan, 'name' | 'cores'>,
  costs: Costs,
  scheduler: SchedulerDefinition,
  options: OptionValues,
): Hypervisor {
  return new Hypervisor(loop, {
    name,
    cores,
    seed,
    cacheLines: costs.cacheLines,
    switchNs: costs.vcpuSwitchNs,
    createScheduler: (host) => scheduler.create(host, options),
  });
}

export function addVcpus(hypervisor: Hypervisor, kernel: Kernel, plan: GuestPlan): VirtualCpu[] {
  const { name, weight, capPercent, latencySensitive, affinity } = plan;
  const vm = { name, weight, capPercent, latencySensitive };
  const vcpus = kernel.processors.map((processor, index) =>
    hypervisor.addVcpu(vm, index, processor, affinity?.[index]),
  );
  if (kernel.turbo) vcpus.push(hypervisor.addVcpu(vm, vcpus.length, kernel.turbo, 'turbo'));
  return vcpus;
}

export function usageOf(
  { contextSwitches, migrations }: Hypervisor,
  vcpusByVm: ReadonlyMap<string, readonly VirtualCpu[]>,
  driverDomainNs: number,
): Usage {
  const vms = [...vcpusByVm].map(([name, vcpus]) => {
    const totals = { name, runningNs: 0, stolenNs: 0, turboNs: 0 };
    for (const vcpu of vcpus) {
      vcpu.book();
      totals[vcpu.turbo ? 'turboNs' : 'runningNs'] += vcpu.runningNs;
      if (!vcpu.turbo) totals.stolenNs += vcpu.stolenNs;
    }
    return totals;
  });
  return { contextSwitches, migrations, driverDomainNs, vms };
}

export function usageBetween(from: Usage, to: Usage): Usage {
  return {
    contextSwitches: to.contextSwitches - from.contextSwitches,
    migrations: to.migrations - from.migrations,
    driverDomainNs: to.driverDomainNs - from.driverDomainNs,
    vms: to.vms.map(({ name, runningNs, stolenNs, turboNs }, index) => ({
      name,
      runningNs: runningNs - (from.vms[index]?.runningNs ?? 0),
      stolenNs: stolenNs - (from.vms[index]?.stolenNs ?? 0),
      turboNs: turboNs - (from.vms[index]?.turboNs ?? 0),
    })),
    ...(to.accounts && {
      accounts: to.accounts.map((account, index) => ({
        ...account,
        cpuNs: account.cpuNs - (from.accounts?.[index]?.cpuNs ?? 0),
        copiedBytes: account.copiedBytes - (from.accounts?.[index]?.copiedBytes ?? 0),
      })),
    }),
  };
}
