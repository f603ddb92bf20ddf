import { Processor, Task } from '../cpu/processor.js';
import type { Frame } from '../net/frame.js';
import type { DropCounter } from '../net/frame-ledger.js';
import { Nic, type NicPlan } from '../net/nic.js';
import { BlockRing } from './block/block-ring.js';
import { type BlockBackend, PAGE_BYTES } from './block/disk.js';
import { GuestFile } from './block/file.js';
import { PageCache } from './block/page-cache.js';
import type { GuestCosts } from './costs.js';
import { GuestSocket, type SocketSite } from './datagram-socket.js';
import { type InterruptPolicy, Interrupts, NIC_LINE } from './interrupts.js';
import { Ip, type IpSite } from './ip.js';
import { TimerSoftirq } from './kernel-timer.js';
import { NetReceive } from './net-receive.js';
import { NetTransmit } from './net-transmit.js';
import { Stopwatch } from './stopwatch.js';
import type { TcpPlan } from './tcp/site.js';
import { Tcp } from './tcp/tcp.js';
import { GuestThread, type ThreadOptions } from './thread.js';

export const ACK_OFFLOADS = ['none', 'backlog', 'vsnoop'] as const;

export type PowerState = 'on' | 'paused' | 'crashed';

export interface KernelPlan {
  readonly name: string;
  readonly cpus: number;
  readonly nic: NicPlan;
  readonly receiveBufferBytes: number;
  readonly pageCacheBytes: number;
  readonly tcp: TcpPlan;
  readonly ackOffload: (typeof ACK_OFFLOADS)[number];
  readonly interrupts: InterruptPolicy;
}

/** What a host gives to one of its guests. */
export interface Equipment {
  readonly costs: GuestCosts;
  readonly address: number;
  readonly disk: BlockBackend;
  /** A turbo vCPU, beside the regular ones. */
  readonly turbo: boolean;
}

/** The operating system of a VM or a bare host. Its processors run only when its host gives them cores. */
export class Kernel {
  readonly name: string;
  readonly address: number;
  readonly costs: GuestCosts;
  /** Those that run applications. */
  readonly processors: readonly Processor[];
  turbo: Processor | undefined;
  readonly nic: Nic;
  readonly tcp: Tcp;
  readonly transmit: NetTransmit;
  /** Takes each frame from the driver, in softirq. A Linux guest puts the real kernel here. */
  stack: (frame: Frame, processor: Processor) => void;
  /** Told how faults have left the guest, whenever one begins or ends. */
  onPower: ((state: PowerState) => void) | undefined = undefined;
  readonly stopwatch: Stopwatch;
  /** Where interrupts and kernel I/O threads run. */
  private readonly ioProcessors: Processor[];
  /** The first so many in the RX ring did not outlive a crash. */
  private lost: { frames: number; readonly drop: DropCounter } | undefined = undefined;
  private readonly disk: BlockBackend;
  private readonly interrupts: Interrupts;
  private readonly sockets: SocketSite;
  /** Made on first use, because most guests have no file. */
  private pageCache: PageCache | undefined = undefined;
  private threadsMade = 0;

  constructor(
    private readonly site: IpSite,
    private readonly plan: KernelPlan,
    { costs, address, disk, turbo }: Equipment,
  ) {
    const { loop, ledger } = site;
    const { name, cpus, receiveBufferBytes } = plan;
    this.name = name;
    this.address = address;
    this.costs = costs;
    this.disk = disk;
    this.processors = Array.from({ length: cpus }, () => new Processor(loop, costs.threadSwitchNs));
    if (cpus > 1) for (const processor of this.processors) processor.pull = () => this.spareThread(processor);
    this.turbo = turbo ? new Processor(loop, costs.threadSwitchNs) : undefined;
    this.ioProcessors = this.turbo ? [this.turbo] : [...this.processors];
    const interrupts = new Interrupts(loop, costs.interruptNs, this.ioProcessors, plan.interrupts);
    this.interrupts = interrupts;

    const nic = new Nic(plan.nic, ledger.counter(name, 'rx-ring', 'full'));
    this.nic = nic;
    this.stopwatch = nic.stopwatch = new Stopwatch(loop, this);
    const raise = (handler: Task, then: () => void): void => interrupts.raise(NIC_LINE, handler, then);
    const transmit = new NetTransmit(loop, nic, this.handler(), raise, ledger.counter(name, 'qdisc', 'full'));
    this.transmit = transmit;
    const timers = new TimerSoftirq(loop, interrupts, this.handler());
    const settings = { ...plan.tcp, receiveBufferBytes, backlogAck: plan.ackOffload === 'backlog' };
    const tcp = new Tcp(site, { name, address, costs, nic, transmit, timers }, settings);
    this.tcp = tcp;
    const ip = new Ip(site, name, address, transmit, tcp);
    const rxHandler = this.handler();
    this.stack = (frame, processor) => {
      ip.receive(frame);
      tcp.settle(processor);
    };
    const receive = new NetReceive(nic, costs, rxHandler, (frame, processor) => {
      if (this.lost !== undefined && this.lost.frames-- > 0) this.lost.drop(1);
      else this.stack(frame, processor);
    });
    nic.frontend = {
      interrupt: () => interrupts.raise(NIC_LINE, rxHandler, receive.poll, receive.begin()),
      transmitted: (atNs) => transmit.transmitted(atNs),
    };
    this.sockets = { loop, costs, ip, receiveBufferBytes, dropSocketFull: ledger.counter(name, 'socket', 'full') };
  }

  /** The CPU time of all threads so far: the user and system columns of /proc/stat. */
  get threadNs(): number {
    let sumNs = 0;
    for (const processor of this.processors) {
      processor.charge();
      sumNs += processor.threadNs;
    }
    return sumNs;
  }

  /** How often the host copies a byte between the disk and this guest. */
  get diskCopies(): number {
    return this.disk.copies;
  }

  /** New threads take the processors in turn. */
  thread(options: ThreadOptions): GuestThread {
    const allowed = options.kernel ? this.ioProcessors : this.processors;
    const home = allowed[this.threadsMade++ % allowed.length] as Processor;
    return new GuestThread(this.site.loop, this.costs, allowed, home, options);
  }

  socket(peer: number, protocol: number, port: number): GuestSocket {
    return new GuestSocket(this.sockets, peer, protocol, port);
  }

  file(sizeBytes: number): GuestFile {
    if (!(Number.isSafeInteger(sizeBytes) && sizeBytes >= 0)) throw new Error(`a file cannot have ${sizeBytes} bytes`);
    const { costs, disk } = this;
    this.pageCache ??= new PageCache(
      this.site.loop,
      costs,
      new BlockRing(disk, this.interrupts, this.handler()),
      this.thread({ kernel: true }),
      this.plan.pageCacheBytes,
    );
    return new GuestFile(this.pageCache, costs, disk.allocate(Math.ceil(sizeBytes / PAGE_BYTES)), sizeBytes);
  }

  /** Nothing more will arrive. */
  close(): void {
    this.sockets.ip.reassembly.abandon();
    this.nic.flood?.close();
  }

  /** Loses its frames, its connections and its page cache, and leaves the network. It must hold no core. */
  crash(drop: DropCounter): void {
    this.nic.dropAll = drop;
    this.lost = { frames: this.nic.received.length, drop };
    this.transmit.lose(drop);
    this.sockets.ip.lose(drop);
    this.tcp.lose();
    this.pageCache?.forget();
  }

  get crashed(): boolean {
    return this.nic.dropAll !== undefined;
  }

  restart(): void {
    this.nic.dropAll = undefined;
  }

  /** Gains or loses its turbo vCPU, which must hold no core. */
  setTurbo(on: boolean): void {
    this.turbo?.handOver(this.processors[0] as Processor);
    this.turbo = on ? new Processor(this.site.loop, this.costs.threadSwitchNs) : undefined;
    this.ioProcessors.splice(0, Infinity, ...(this.turbo ? [this.turbo] : this.processors));
    this.interrupts.reset();
  }

  /** It has migrated to a host with other costs. Its `costs` must be its own. */
  retime(costs: GuestCosts): void {
    Object.assign(this.costs, costs);
    this.interrupts.interruptNs = costs.interruptNs;
    for (const processor of this.processors) processor.threadSwitchNs = costs.threadSwitchNs;
  }

  setAckPath(backlogAck: boolean, prequeue: boolean): void {
    this.tcp.retune({ backlogAck, prequeue });
  }

  private handler(): Task {
    return new Task(this.ioProcessors[0] as Processor, true, undefined);
  }

  private spareThread(idle: Processor): Task | undefined {
    for (const processor of this.processors) {
      const task = processor === idle ? undefined : processor.releaseWaiting();
      if (task !== undefined) return task;
    }
    return undefined;
  }
}
