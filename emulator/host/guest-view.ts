import { LINE_BYTES } from '../cpu/cache.js';
import type { EventLoop } from '../engine/event-loop.js';
import { RandomStream } from '../engine/random.js';
import type { File } from '../guest/block/file.js';
import type { DatagramSocket } from '../guest/datagram-socket.js';
import type { Kernel } from '../guest/kernel.js';
import type { Stopwatch } from '../guest/stopwatch.js';
import type { Listener } from '../guest/tcp/listener.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import { FIRST_EPHEMERAL_PORT } from '../guest/tcp/tcp.js';
import type { Thread, ThreadOptions } from '../guest/thread.js';
import { ICMP, UDP } from '../net/frame.js';
import type { Topology } from '../net/topology.js';
import type { HdfsClient } from '../storage/hdfs/client.js';
import type { TimedGuest } from '../workloads/breakdown.js';
import type { HdfsGuest } from '../workloads/hdfs-guest.js';
import { RoleTally, type TallySite } from '../workloads/tally.js';
import type { HdfsHost } from './hdfs-host.js';

/** Linux's net.core.somaxconn, before version 5.4. */
const SOMAXCONN = 128;

/** What the ends of workloads on one host have in common. */
export interface Stage extends TallySite {
  readonly loop: EventLoop;
  readonly topology: Topology;
  readonly seed: number;
  readonly frequencyHz: number;
  readonly hdfs: HdfsHost | undefined;
  /** The workloads that have called `finish` here, by port. */
  readonly finished: Set<number>;
}

/** One end of a workload's view of its guest. */
export class GuestView implements HdfsGuest, TimedGuest {
  readonly name: string;
  readonly cpus: number;
  readonly frequencyHz: number;
  readonly cacheBytes: number;
  readonly copyCyclesPerByte: number;
  readonly tally: RoleTally;
  private readonly loop: EventLoop;
  private stream: RandomStream | undefined = undefined;

  constructor(
    private readonly stage: Stage,
    private readonly kernel: Kernel,
    /** Names its random stream. */
    private readonly label: string,
    private readonly port: number,
    startNs = 0,
  ) {
    this.tally = new RoleTally(stage, startNs);
    this.name = kernel.name;
    this.cpus = kernel.processors.length;
    this.frequencyHz = stage.frequencyHz;
    this.cacheBytes = kernel.costs.cacheLines * LINE_BYTES;
    this.copyCyclesPerByte = kernel.costs.copyByteNs / kernel.costs.cycleNs;
    this.loop = stage.loop;
  }

  get nowNs(): number {
    return this.loop.nowNs;
  }

  get endedNs(): number | undefined {
    return this.stage.endedNs;
  }

  get threadNs(): number {
    return this.kernel.threadNs;
  }

  get stopwatch(): Stopwatch {
    return this.kernel.stopwatch;
  }

  random(): number {
    this.stream ??= new RandomStream(this.stage.seed, this.label);
    return this.stream.fraction();
  }

  thread(options: ThreadOptions = {}): Thread {
    return this.kernel.thread(options);
  }

  udpSocket(peer: string): DatagramSocket {
    return this.socket(peer, UDP);
  }

  pingSocket(peer: string): DatagramSocket {
    return this.socket(peer, ICMP);
  }

  listen({ port = this.port, backlog = SOMAXCONN }: { port?: number; backlog?: number } = {}): Listener {
    if (!(Number.isInteger(backlog) && backlog >= 0)) throw new Error(`a backlog is a whole number, not ${backlog}`);
    return this.openListener(checked(port), backlog);
  }

  connect(thread: Thread, peer: string, then: () => void, { port = this.port } = {}): StreamSocket {
    return this.openConnection(thread, this.addressOf(peer), checked(port), then);
  }

  file(sizeBytes: number): File {
    return this.kernel.file(sizeBytes);
  }

  hdfs(): HdfsClient {
    return (this.stage.hdfs as HdfsHost).client(this.kernel);
  }

  finish(): void {
    this.stage.finished.add(this.port);
    this.tally.finishedNs ??= this.nowNs;
  }

  protected openSocket(peer: number, protocol: number, port: number): DatagramSocket {
    return this.kernel.socket(peer, protocol, port);
  }

  protected openListener(port: number, backlog: number): Listener {
    return this.kernel.tcp.listen(port, backlog);
  }

  protected openConnection(thread: Thread, peer: number, port: number, then: () => void): StreamSocket {
    return this.kernel.tcp.connect(thread, peer, port, then);
  }

  private socket(peer: string, protocol: number): DatagramSocket {
    return this.openSocket(this.addressOf(peer), protocol, this.port);
  }

  private addressOf(peer: string): number {
    if (peer === this.name) throw new Error(`${peer} cannot open a socket to itself: loopback is not modelled`);
    return this.stage.topology.addressOf(peer);
  }
}

function checked(port: number): number {
  if (Number.isInteger(port) && port >= 1 && port < FIRST_EPHEMERAL_PORT) return port;
  throw new Error(`a server's port is a whole number from 1 to ${FIRST_EPHEMERAL_PORT - 1}, not ${port}`);
}
