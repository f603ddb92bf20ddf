import { Cache } from '../cpu/cache.js';
import type { Hypervisor } from '../cpu/hypervisor.js';
import type { SchedulerDefinition } from '../cpu/scheduler.js';
import type { VirtualCpu } from '../cpu/vcpu.js';
import type { BlockBackend, Disk } from '../guest/block/disk.js';
import { HostCache } from '../guest/block/host-cache.js';
import type { Kernel } from '../guest/kernel.js';
import { type Frame, TCP } from '../net/frame.js';
import { Gro } from '../net/gro.js';
import type { Nic } from '../net/nic.js';
import { cutSegment, wireFrames } from '../net/tso.js';
import type { NetworkSite, Uplink } from '../net/uplink.js';
import type { Costs } from './hardware.js';
import { HostSystem } from './host-system.js';
import type { GuestPlan, HostPlan } from './plan.js';
import { addVcpus, hypervisorOf, type Platform, reweigh, type Usage, usageOf } from './platform.js';
import { type Bridge, VhostNet } from './vhost-net.js';
import { VirtioBlk } from './virtio-blk.js';

/** Linux with KVM. It has no driver domain: each VM's I/O threads compete with the vCPUs for the same cores. */
export class Kvm implements Platform, Bridge {
  readonly turbo = false;
  readonly system: HostSystem;
  readonly hypervisor: Hypervisor;
  private readonly gro: Gro;
  private readonly vms = new Map<string, readonly VirtualCpu[]>();
  /** By address. */
  private readonly backends = new Map<number, VhostNet>();
  private readonly shadows = new Map<number, { readonly port: number; readonly nic: Nic }>();

  constructor(
    private readonly site: NetworkSite,
    host: HostPlan,
    private readonly costs: Costs,
    private readonly uplink: Uplink,
    private readonly disk: Disk,
    scheduler: SchedulerDefinition,
  ) {
    this.hypervisor = hypervisorOf(site, host, costs, scheduler, host.scheduler?.options ?? {});
    this.system = new HostSystem(site.loop, costs, this.hypervisor, new HostCache(disk, host.pageCacheBytes));
    this.gro = new Gro(site, (segment) => this.deliver(segment));
  }

  get decisions(): string {
    return this.hypervisor.digest.hex;
  }

  /** A guest exits to tell a device of a request. Without APICv, it also does to get an interrupt and to end it. */
  guestCosts(): Costs {
    const { costs } = this;
    return {
      ...costs,
      interruptNs: costs.interruptNs + 2 * costs.vmExitNs,
      sendFrameNs: costs.sendFrameNs + costs.vmExitNs,
      blockRequestNs: costs.blockRequestNs + costs.vmExitNs,
    };
  }

  diskOf(vm: string): BlockBackend {
    return new VirtioBlk(this.system, this.disk, vm);
  }

  boot(kernel: Kernel, plan: GuestPlan): void {
    const { system } = this;
    const { name } = plan;
    this.vms.set(name, addVcpus(this.hypervisor, kernel, plan));
    const worker = system.worker(name, 'vhostNet');
    const copies = system.meter.account(name, 'virtioCopy');
    const dropFull = this.site.ledger.counter(name, 'tap', 'full');
    this.backends.set(kernel.address, new VhostNet(worker, copies, this.costs, kernel.nic, this, dropFull));
  }

  receive(frame: Frame): void {
    if (frame.protocol === TCP && this.backends.get(frame.destination)?.nic.plan.offload) this.gro.receive(frame);
    else this.deliver(frame);
  }

  /** Gives the segments for one port of a guest to a stack of the host's. */
  divert(address: number, port: number, nic: Nic): void {
    this.shadows.set(address, { port, nic });
  }

  /**
   * Takes a VM off the cores and off the network for good. Its kernel runs on unseen and at no cost, so that the frames
   * in its rings and sockets come to an end.
   */
  stop({ name, address }: Kernel): void {
    const { loop, ledger } = this.site;
    (this.backends.get(address) as VhostNet).dropAll = ledger.counter(name, 'tap', 'stopped');
    for (const vcpu of this.vms.get(name) ?? []) {
      this.hypervisor.removeVcpu(vcpu);
      vcpu.processor.resume(new Cache(this.costs.cacheLines), loop.nowNs);
    }
  }

  /** Resets the connections of a VM that has stopped, and refuses new ones. */
  evict({ address, tcp }: Kernel): void {
    (this.backends.get(address) as VhostNet).dropAll = undefined;
    tcp.shutDown();
  }

  isLocal(address: number): boolean {
    return this.backends.has(address);
  }

  forward(frame: Frame): number {
    if (!this.isLocal(frame.destination)) return this.uplink.send(frame);
    const { impairments } = this.uplink;
    if (impairments.active)
      this.inPieces(frame, (piece) => impairments.cross(piece, (crossed) => this.deliver(crossed)));
    else this.deliver(frame);
    return this.site.loop.nowNs;
  }

  pause(isPaused: (name: string) => boolean): void {
    this.hypervisor.pause(isPaused);
  }

  tune(_kernel: Kernel, plan: GuestPlan): void {
    reweigh(this.vms, plan);
  }

  usage(): Usage {
    return usageOf(this.hypervisor, this.vms, 0);
  }

  private deliver(frame: Frame): void {
    const shadow = this.shadows.get(frame.destination);
    const backend = this.backends.get(frame.destination) as VhostNet;
    if (shadow?.port === frame.port && frame.protocol === TCP) shadow.nic.receive(frame);
    else if (backend.nic.plan.offload) backend.receive(frame);
    else this.inPieces(frame, (piece) => backend.receive(piece));
  }

  private inPieces(frame: Frame, take: (piece: Frame) => void): void {
    const frames = wireFrames(frame);
    this.site.ledger.sent += frames - 1;
    if (frames === 1) take(frame);
    else cutSegment(frame, take);
  }
}
