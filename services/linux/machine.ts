import { setTimeout as sleep } from 'node:timers/promises';
import { MILLISECOND } from '../../emulator/engine/time.js';
import { formatQuantity } from '../../emulator/engine/units.js';
import type { LinuxGuest } from '../../emulator/guest/linux/linux-guest.js';
import type { RealMachine, RealSocket } from '../../emulator/guest/linux/machine.js';
import type { GuestPlan } from '../../emulator/host/plan.js';
import { type Frame, TCP } from '../../emulator/net/frame.js';
import { type CommandOptions, hasReadiness } from '../../emulator/workloads/command.js';
import type { WallClock } from '../runner/wall-clock.js';
import { Failure } from '../system/failure.js';
import { waitFor } from '../system/waiting.js';
import { Cgroup } from './cgroup.js';
import { Gate } from './gate.js';
import { GuestProcess, type Surroundings } from './guest-process.js';
import { closingOf, configure, isServing, overflowsOf } from './interface.js';
import { connectSocket, KernelSocket, newSocket } from './kernel-socket.js';
import { NetworkNamespace } from './namespace.js';
import { POLLIN, type Poller } from './poller.js';
import { Tap } from './tap.js';

/** How long a command has to wind up, once it is interrupted. */
const GRACE_MS = 2000;
const CATCH_UP_MS = 100;
/** One guest's flood of bad frames must not keep the others from their turn. */
const MOST_READS = 256;

/** The real side of one Linux guest: a network namespace, a TAP device, a cgroup, and its commands. */
export class Machine implements RealMachine {
  private namespace: NetworkNamespace | undefined = undefined;
  private tap: Tap | undefined = undefined;
  private cgroup: Cgroup | undefined = undefined;
  private gate: Gate | undefined = undefined;
  private readonly processes = new Map<string, GuestProcess>();
  private readonly sockets = new Set<KernelSocket>();
  /** The frames that the guest's driver has taken since the last exchange, and when it took each. */
  private readonly inbox: Frame[] = [];
  private readonly takenNs: number[] = [];
  private readable = true;
  private watched = false;
  private framesRead = 0;

  constructor(
    readonly guest: LinuxGuest,
    private readonly plan: GuestPlan,
    private readonly poller: Poller,
  ) {}

  /** When it next needs an exchange, if nothing happens before. */
  get dutyNs(): number {
    return this.inbox.length > 0 || (this.readable && this.guest.hasRoom) ? 0 : (this.gate?.dutyNs ?? Infinity);
  }

  private get waitingPids(): (number | undefined)[] {
    return [...this.processes.values()].map(({ waitingPid }) => waitingPid);
  }

  /** Makes all of it, with each command waiting for its start. */
  async boot(
    commands: ReadonlyMap<string, CommandOptions>,
    around: Omit<Surroundings, 'guest' | 'cgroup' | 'flushed'>,
  ): Promise<void> {
    const { guest } = this;
    const namespace = new NetworkNamespace();
    this.namespace = namespace;
    this.tap = namespace.within(() => new Tap());
    this.cgroup = Cgroup.create();
    this.gate = guest.processes && new Gate(guest, guest.processes, this.cgroup);
    const surroundings = { ...around, guest: guest.name, cgroup: this.cgroup.path, flushed: () => this.flushed() };
    await configure(namespace, this.plan, guest.address);
    for (const [workload, options] of commands) {
      const process = new GuestProcess(workload, options, surroundings);
      this.processes.set(workload, process);
      await namespace.within(() => process.prepare());
    }
  }

  /** Starts the servers that have a readiness check, one after the other, and waits for each. */
  async startServers(signal: AbortSignal | undefined): Promise<void> {
    for (const server of [...this.processes.values()].filter(({ options }) => hasReadiness(options))) {
      const { readyPort, readyOutput, readyTimeout } = server.options;
      const ready = (): boolean =>
        (readyOutput === undefined || server.announced) && (readyPort === undefined || this.serves(readyPort));
      this.command(server.workload).start();
      // A daemon's first process ends well, and leaves the work to a child.
      const failed = (): boolean => server.closed && server.exitCode !== 0;
      await waitFor(() => ready() || failed() || signal?.aborted, readyTimeout / MILLISECOND, 10);
      signal?.throwIfAborted();
      if (ready()) continue;
      const what = failed()
        ? `it ended with exit status ${server.exitCode} before it was ready`
        : `it was not ready after ${formatQuantity('time', readyTimeout)}: check its readyPort or readyOutput, or raise readyTimeout`;
      const said = (server.stderr || server.stdout).trim().slice(-1000);
      throw new Failure(`workload ${server.workload}: ${what}.${said && ` It said: ${said}`}`);
    }
  }

  serves(port: number): boolean {
    return this.namespace !== undefined && isServing(this.namespace, port);
  }

  deliver(frame: Frame, atNs: number): void {
    this.inbox.push(frame);
    this.takenNs.push(atNs);
  }

  deliverBytes(frame: Uint8Array): void {
    this.tap?.writeBytes(frame);
  }

  crash(): void {
    for (const process of this.processes.values()) {
      process.interrupted ||= process.running;
      process.withheld = true;
    }
    this.cgroup?.signal('SIGKILL', this.waitingPids);
    for (const socket of this.sockets) socket.lose();
  }

  restart(): void {
    for (const process of this.processes.values()) {
      process.withheld = false;
      // One that cannot start again shows that in its exit status and its output.
      const again = process.options.background && process.waitingPid === undefined;
      if (again) this.namespace?.within(() => process.prepare()).catch(() => {});
      if (process.due) process.start();
    }
  }

  command(workload: string): GuestProcess {
    if (this.gate) this.gate.occupied = true;
    return this.processes.get(workload) as GuestProcess;
  }

  datagramSocket(protocol: number, peer: number, port: number): RealSocket {
    const socket = this.socket(protocol);
    socket.setReceiveBuffer(this.plan.receiveBufferBytes);
    socket.bind(port);
    socket.connect(peer, port);
    return socket;
  }

  listen(port: number, backlog: number): RealSocket {
    const socket = this.socket(TCP);
    socket.bind(port);
    socket.listen(backlog);
    return socket;
  }

  connect(peer: number, port: number): RealSocket {
    const socket = this.socket(TCP);
    socket.connect(peer, port);
    return socket;
  }

  /** The descriptor of a connection from this guest that is being made. It is the caller's to close. */
  dial(peer: number, port: number): number {
    const fd = (this.namespace as NetworkNamespace).within(() => newSocket(TCP));
    connectSocket(fd, peer, port);
    return fd;
  }

  /** Gives the kernel what the model has for it, and freezes or thaws the processes. Returns the number of frames. */
  handOver(clock: WallClock): number {
    const { inbox, takenNs } = this;
    const count = inbox.length;
    if (this.gate) this.gate.follow(clock.nowNs);
    else this.cgroup?.freeze(this.guest.power === 'paused');
    if (count === 0) return 0;
    clock.recordHandovers(takenNs);
    this.tap?.write(inbox);
    inbox.length = 0;
    takenNs.length = 0;
    // The kernel answers a ping or a segment before the write returns.
    this.readable = true;
    return count;
  }

  /** Takes what the kernel has for the model, and looks at the processes. Returns the number of frames. */
  collect(clock: WallClock): number {
    const { guest } = this;
    const tap = this.tap as Tap;
    this.gate?.observe(clock.nowNs);
    this.framesRead = 0;
    for (let reads = 0; this.readable && guest.hasRoom && reads < MOST_READS; reads++) {
      this.readable = tap.read(this.take);
    }
    if (!this.readable && !this.watched) {
      this.watched = true;
      this.poller.once(tap.fd, POLLIN, this.wake);
    }
    return this.framesRead;
  }

  /** Ends the commands, and waits for the last of their output. */
  async stop(): Promise<void> {
    const processes = [...this.processes.values()];
    const overflows = overflowsOf(this.namespace as NetworkNamespace);
    if (overflows > 0) this.guest.overflowed(overflows);
    this.cgroup?.freeze(false);
    // A server that was frozen may not have read the last of what it was sent.
    if (this.cgroup?.hasProcesses(this.waitingPids)) await sleep(CATCH_UP_MS);
    for (const process of processes) process.dismiss();
    // As Ctrl-C would, so that programs such as ping print their summaries. It reaches daemons too.
    this.cgroup?.signal('SIGINT', this.waitingPids);
    await waitFor(() => !this.cgroup?.hasProcesses() && !processes.some(({ running }) => running), GRACE_MS, 5);
    await this.removeCgroup();
    await waitFor(() => processes.every(({ closed }) => closed), GRACE_MS, 5);
  }

  /** Frees whatever has been made, however far `boot` got. */
  async release(): Promise<void> {
    for (const process of this.processes.values()) process.abandon();
    for (const socket of this.sockets) socket.close(true);
    this.tap?.close();
    this.namespace?.close();
    this.tap = undefined;
    this.namespace = undefined;
    await this.removeCgroup();
  }

  /** A program that writes and exits has not lost its data, so the run must not end on it. */
  private async flushed(): Promise<void> {
    const closing = (): string[] => (this.namespace && !this.guest.quiet ? closingOf(this.namespace) : []);
    const left = new Set(closing());
    if (left.size > 0) await waitFor(() => !closing().some((ends) => left.has(ends)), Infinity, 50);
  }

  private async removeCgroup(): Promise<void> {
    const { cgroup, gate } = this;
    this.cgroup = undefined;
    this.gate = undefined;
    gate?.close();
    await cgroup?.remove();
  }

  private socket(protocol: number): KernelSocket {
    const fd = (this.namespace as NetworkNamespace).within(() => newSocket(protocol));
    return new KernelSocket(fd, protocol, this.poller, this.sockets);
  }

  private readonly take = (bytes: Uint8Array, segmentBytes: number): void => {
    this.framesRead += this.guest.transmit(bytes, segmentBytes);
  };

  private readonly wake = (): void => {
    this.watched = false;
    this.readable = true;
  };
}
