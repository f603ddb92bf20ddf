import type { CpuCategory } from '../cpu/meter.js';
import type { Processor } from '../cpu/processor.js';
import type { Disk } from '../guest/block/disk.js';
import { Kernel, type KernelPlan } from '../guest/kernel.js';
import type { Worker } from '../guest/worker.js';
import { type Frame, RDMA } from '../net/frame.js';
import { Gro } from '../net/gro.js';
import { flowKey } from '../net/segment.js';
import { wireFrames } from '../net/tso.js';
import { BufferPool } from '../storage/channels/buffer-pool.js';
import type { Channel } from '../storage/channels/channel.js';
import { RdmaNic, type RdmaSite } from '../storage/channels/rdma.js';
import { TcpChannel, type TcpEnd } from '../storage/channels/tcp-channel.js';
import type { Costs } from './hardware.js';
import type { HostSystem } from './host-system.js';

/** A network stack of the host's own, with Linux's defaults. */
const HOST_KERNEL: Omit<KernelPlan, 'name'> = {
  cpus: 1,
  nic: { ringSlots: 512, queueFrames: 1000, offload: true },
  receiveBufferBytes: 4 * 2 ** 20,
  pageCacheBytes: 0,
  tcp: { congestion: 'cubic', pacing: true, prequeue: true, sendBufferBytes: 4 * 2 ** 20 },
  ackOffload: 'none',
  interrupts: 'first',
};

export interface HostFooting extends Omit<RdmaSite, 'verbNs' | 'buffers'> {
  readonly name: string;
  readonly costs: Costs;
  readonly disk: Disk;
  readonly system: HostSystem;
}

interface Route {
  readonly transport: 'rdma' | 'tcp';
  readonly hostIndex: number;
  readonly port: number;
  readonly timeoutNs: number;
}

/** How a host's own threads reach the network: its RDMA NIC, and TCP stacks beside those of its guests. */
export class HostNetwork {
  readonly buffers = new BufferPool();
  private rdma: RdmaNic | undefined = undefined;
  private own: { readonly end: TcpEnd; readonly gro: Gro } | undefined = undefined;
  private readonly kernels: Kernel[] = [];

  constructor(private readonly footing: HostFooting) {}

  /** Takes other hosts' connections to a port. The first caller's `category` has what the TCP stack does for no one. */
  listen(transport: Route['transport'], port: number, category: CpuCategory, serve: (channel: Channel) => void): void {
    const { footing, buffers } = this;
    const { topology, costs, name, uplink } = footing;
    if (transport === 'rdma') {
      this.rdma ??= new RdmaNic({ ...footing, buffers, verbNs: costs.rdmaVerbNs }, name);
      this.rdma.servers.set(port, serve);
      return;
    }
    if (this.own === undefined) {
      const end = this.stack(name, topology.addressOfHost(footing.hostIndex), category, (frame) => uplink.send(frame));
      this.own = { end, gro: new Gro(footing, (segment) => end.kernel.nic.receive(segment)) };
    }
    TcpChannel.listen(this.own.end, port, Infinity, serve);
  }

  /** It must be listening with the same transport. */
  connect(worker: Worker, { transport, hostIndex, port, timeoutNs }: Route, then: (channel: Channel) => void): void {
    const { topology, costs } = this.footing;
    const address = topology.addressOfHost(hostIndex);
    if (transport === 'tcp') TcpChannel.connect(this.own?.end as TcpEnd, worker, { address, port, timeoutNs }, then);
    else worker.work(costs.hdfsCallNs, () => then((this.rdma as RdmaNic).connect(address, port, timeoutNs)));
  }

  /**
   * A TCP stack whose softirq is a thread. The work for a segment goes to the account of whoever uses its socket, and
   * otherwise to `owner`. `send` returns when a frame's buffer is done with.
   */
  stack(owner: string, address: number, category: CpuCategory, send: (frame: Frame) => number): TcpEnd {
    const { footing, buffers } = this;
    const { loop, costs, disk, system, name } = footing;
    const kernel = new Kernel(footing, { ...HOST_KERNEL, name }, { costs, disk, address, turbo: false });
    this.kernels.push(kernel);
    const processor = kernel.processors[0] as Processor;
    const tab = system.schedule(processor, owner, category);
    const users = new Map<number, Worker>();
    kernel.nic.backend = (frame) => kernel.nic.transmitted(send(frame));
    kernel.nic.tap = (frame) => {
      if (frame.destination !== address) return;
      processor.owe((wireFrames(frame) - 1) * costs.groFrameNs);
      const user = users.get(flowKey(frame.source, frame.sourcePort, frame.port));
      tab.account = user?.account ?? system.meter.account(owner, category);
      tab.settle();
    };
    return {
      loop,
      kernel,
      buffers,
      copiesOf({ connection: { endpoints } }, worker) {
        users.set(flowKey(endpoints.peer, endpoints.peerPort, endpoints.ownPort), worker);
        return worker.account;
      },
    };
  }

  /** Takes a frame for the host's own address. */
  receive(frame: Frame): void {
    if (frame.protocol === RDMA) this.rdma?.receive(frame);
    else this.own?.gro.receive(frame);
  }

  /** The host has crashed. */
  lose(): void {
    this.rdma?.lose();
    for (const kernel of this.kernels) kernel.tcp.lose();
  }

  endMeasurement(): void {
    if (this.rdma) this.rdma.quiet = true;
    for (const kernel of this.kernels) kernel.tcp.quiet = true;
  }
}
