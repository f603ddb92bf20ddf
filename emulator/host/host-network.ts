import type { CpuCategory } from '../cpu/meter.js';
import type { Disk } from '../guest/block/disk.js';
import { Kernel, type KernelPlan } from '../guest/kernel.js';
import { type Frame, RDMA } from '../net/frame.js';
import type { BufferPool } from '../storage/channels/buffer-pool.js';
import type { Channel } from '../storage/channels/channel.js';
import { RdmaNic, type RdmaSite } from '../storage/channels/rdma.js';
import { TcpChannel, type TcpEnd } from '../storage/channels/tcp-channel.js';
import type { HdfsPlan } from '../storage/hdfs/plan.js';
import type { Connect } from '../storage/vread/courier.js';
import { DAEMON_PORT } from '../storage/vread/protocol.js';
import type { Costs } from './hardware.js';
import type { HostSystem } from './host-system.js';

/** A network stack of the host's own, with Linux's defaults. */
const HOST_KERNEL: Omit<KernelPlan, 'name'> = {
  cpus: 1,
  nic: { ringSlots: 512, queueFrames: 1000 },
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

/** How a host's own threads reach the network: its RDMA NIC, and TCP stacks beside those of its guests. */
export class HostNetwork {
  private rdma: RdmaNic | undefined = undefined;
  private own: Kernel | undefined = undefined;
  private readonly kernels: Kernel[] = [];

  constructor(
    private readonly footing: HostFooting,
    private readonly buffers: BufferPool,
  ) {}

  /** Takes other daemons' connections to `serve`, and returns the way to them. */
  open({ transport, timeoutNs }: HdfsPlan, serve: (channel: Channel) => void): Connect {
    const { footing, buffers } = this;
    const { topology, costs, name, uplink } = footing;
    if (transport === 'rdma') {
      const rdma = new RdmaNic({ ...footing, buffers, verbNs: costs.rdmaVerbNs }, name, serve);
      this.rdma = rdma;
      return (worker, to, then) =>
        worker.work(costs.hdfsCallNs, () => then(rdma.connect(topology.addressOfHost(to), timeoutNs)));
    }
    const end = this.stack(name, topology.addressOfHost(footing.hostIndex), 'vreadNet', (frame) => uplink.send(frame));
    this.own = end.kernel;
    TcpChannel.listen(end, DAEMON_PORT, Infinity, serve);
    return (worker, to, then) =>
      TcpChannel.connect(end, worker, { address: topology.addressOfHost(to), port: DAEMON_PORT, timeoutNs }, then);
  }

  /** A TCP stack whose softirq is a thread that works for `owner`. `send` returns when a frame's buffer is done with. */
  stack(owner: string, address: number, category: CpuCategory, send: (frame: Frame) => number): TcpEnd {
    const { footing, buffers } = this;
    const { loop, costs, disk, system, name } = footing;
    const kernel = new Kernel(footing, { ...HOST_KERNEL, name }, { costs, disk, address, turbo: false });
    this.kernels.push(kernel);
    for (const processor of kernel.processors) system.schedule(processor, owner, category);
    kernel.nic.backend = (frame) => kernel.nic.transmitted(send(frame));
    return { loop, kernel, buffers, copies: system.meter.account(owner, category) };
  }

  /** Takes a frame for the host's own address. */
  receive(frame: Frame): void {
    if (frame.protocol === RDMA) this.rdma?.receive(frame);
    else this.own?.nic.receive(frame);
  }

  /** The host has crashed. */
  lose(): void {
    for (const kernel of this.kernels) kernel.tcp.lose();
  }

  endMeasurement(): void {
    if (this.rdma) this.rdma.quiet = true;
    for (const kernel of this.kernels) kernel.tcp.quiet = true;
  }
}
