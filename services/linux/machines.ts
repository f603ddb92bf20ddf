import { setImmediate } from 'node:timers/promises';
import { MICROSECOND, MILLISECOND } from '../../emulator/engine/time.js';
import type { AttachLinux } from '../../emulator/guest/linux/linux-guest.js';
import type { GuestPlan } from '../../emulator/host/plan.js';
import { Topology } from '../../emulator/net/topology.js';
import type { ClusterStatus } from '../../emulator/run/conductor.js';
import type { EmbeddedCluster } from '../../emulator/run/embedded.js';
import type { Timing } from '../../emulator/run/fidelity.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import type { CommandOptions } from '../../emulator/workloads/command.js';
import type { WallClock } from '../runner/wall-clock.js';
import { Failure } from '../system/failure.js';
import { removeLeftovers } from './cgroup.js';
import { dottedAddressOf } from './interface.js';
import { libc } from './libc.js';
import { Machine } from './machine.js';
import { Poller } from './poller.js';
import { Sweeper } from './sweeper.js';
import { becomeUrgent } from './urgency.js';
import { invokingUser } from './user.js';
import { warmUp } from './warm-up.js';

/** Of each of a command's two streams. */
const KEPT_CHARACTERS = 2 ** 16;
/** Node's timers cannot end a wait, so they get a turn this often. */
const LONGEST_WAIT_NS = 2 * MILLISECOND;
/** Going to sleep and waking take longer than this. */
const SHORTEST_WAIT_NS = 20 * MICROSECOND;
/** It stays awake for events this soon after a lone frame, since a core that has gone idle is slow to wake. */
const ESCORT_NS = 100 * MICROSECOND;
/** What an exchange finds was nearly always there when it began, so reading it need not add to a link's delay. */
const MOST_BACKDATING_NS = 100 * MICROSECOND;
/** While this many frames pass in a millisecond, exchanges are spaced out as a NIC spaces its interrupts. */
const STREAM_FRAMES = 16;
const STREAM_INTERVAL_NS = 120 * MICROSECOND;

/** The leave to run Linux guests, and how. */
export interface LinuxUse {
  /** Commands share this process's standard streams. */
  readonly attached?: boolean;
  /** The most that all commands' output may come to in a report. */
  readonly outputCharacters?: number;
  /** It takes no real-time priority, as where other agents and their broker may need the same cores. */
  readonly modest?: boolean;
  /** Called once the guests are made, with each by name. */
  onBoot?(machines: ReadonlyMap<string, Machine>): void;
}

/** The Linux guests of one run that are in this process, and the pace of their exchanges with the model. */
export class Machines {
  private readonly machines: Machine[] = [];
  private readonly plans: ReadonlyMap<string, GuestPlan>;
  private readonly poller = new Poller();
  private sweeper: Sweeper | undefined = undefined;
  private booting: Promise<void> | undefined = undefined;
  private stopping: Promise<unknown> | undefined = undefined;
  private relax: (() => void) | undefined = undefined;
  /** The frames of the present millisecond, the time until which they count as a stream, and when the last passed. */
  private readonly traffic = { frames: 0, sinceNs: 0, streamingUntilNs: 0, latestNs: -Infinity };
  private exchangedNs = 0;

  constructor(
    private readonly plan: RunPlan,
    private readonly use: LinuxUse,
  ) {
    this.plans = new Map(plan.hosts.flatMap(({ guests }) => guests.map((guest) => [guest.name, guest])));
  }

  readonly attach: AttachLinux = (guest) => {
    const machine = new Machine(guest, this.plans.get(guest.name) as GuestPlan, this.poller);
    this.machines.push(machine);
    return machine;
  };

  /** Its part of the process's timing. */
  get timing(): Pick<Timing, 'starvation'> {
    const vms = this.machines.map(({ guest }) => guest);
    return {
      starvation: vms.flatMap(({ name, processes }) => (processes ? { vm: name, ...processes.starvation } : [])),
    };
  }

  /** Makes the guests that have been attached, and waits for their servers. */
  boot(signal: AbortSignal | undefined): Promise<void> {
    this.booting = this.make(signal);
    return this.booting;
  }

  /** Passes frames both ways, and freezes and thaws. Call it when the model has caught up with the clock. */
  exchange(clock: WallClock): void {
    const { machines, traffic } = this;
    const beganNs = clock.nowNs;
    const framesBefore = traffic.frames;
    for (const machine of machines) traffic.frames += machine.handOver(clock);
    this.poller.wait(0);
    for (const machine of machines) traffic.frames += machine.collect(clock);
    const { nowNs } = clock;
    for (const { guest } of machines) guest.sync(Math.max(beganNs, nowNs - MOST_BACKDATING_NS));
    this.exchangedNs = nowNs;
    if (traffic.frames > framesBefore) traffic.latestNs = nowNs;
    if (traffic.frames >= STREAM_FRAMES) traffic.streamingUntilNs = nowNs + MILLISECOND;
    if (nowNs - traffic.sinceNs < MILLISECOND) return;
    traffic.frames = 0;
    traffic.sinceNs = nowNs;
  }

  /** Blocks until `untilNs`, or until a guest has news. Returns early, and true, if Node has work to do. */
  wait(clock: WallClock, untilNs: number): boolean {
    const { exchangedNs, traffic } = this;
    const streaming = exchangedNs < traffic.streamingUntilNs;
    let wakeNs = untilNs;
    for (const { dutyNs } of this.machines) wakeNs = Math.min(wakeNs, dutyNs);
    wakeNs = Math.max(wakeNs, streaming ? exchangedNs + STREAM_INTERVAL_NS : 0);
    if (!streaming && wakeNs < traffic.latestNs + ESCORT_NS) return false;
    const waitNs = Math.min(wakeNs - clock.nowNs, LONGEST_WAIT_NS);
    return waitNs >= SHORTEST_WAIT_NS && this.poller.wait(waitNs);
  }

  /** Takes hosts in this process to `untilNs`, with each event as near to its real time as can be. */
  async pace(cluster: EmbeddedCluster, clock: WallClock, untilNs: number): Promise<ClusterStatus> {
    let yieldedNs = clock.nowNs;
    for (;;) {
      const reachedNs = Math.min(untilNs, clock.nowNs);
      const dueNs = Math.min(cluster.nextEventNs, reachedNs);
      cluster.advance(reachedNs);
      clock.recordLag(dueNs);
      this.exchange(clock);
      cluster.rescan();
      if (reachedNs === untilNs) return cluster.advance(untilNs);
      if (!this.wait(clock, Math.min(cluster.nextEventNs, untilNs)) && reachedNs - yieldedNs < LONGEST_WAIT_NS)
        continue;
      await setImmediate();
      yieldedNs = reachedNs;
    }
  }

  /** Ends the commands, so that their figures are final. */
  async stop(): Promise<void> {
    this.stopping ??= Promise.all(this.machines.map((machine) => machine.stop()));
    await this.stopping;
  }

  /** Frees everything, however the run ended. */
  async release(): Promise<void> {
    await this.booting?.catch(() => {});
    this.relax?.();
    this.relax = undefined;
    await Promise.all(this.machines.splice(0).map((machine) => machine.release()));
    this.sweeper?.dismiss();
    this.sweeper = undefined;
  }

  private async make(signal: AbortSignal | undefined): Promise<void> {
    const { machines, use } = this;
    const commands = machines.map(({ guest }) => this.commandsOf(guest.name));
    const streams = 2 * commands.reduce((sum, { size }) => sum + size, 0);
    const surroundings = {
      hostsFile: this.hostsFile(),
      user: invokingUser(),
      attached: use.attached === true,
      keptCharacters: Math.min(KEPT_CHARACTERS, Math.ceil((use.outputCharacters ?? Infinity) / streams)),
    };
    try {
      libc();
      // What another run left and cannot be removed is no reason to fail this one.
      await removeLeftovers().catch(() => {});
      this.sweeper = new Sweeper();
      for (const [index, machine] of machines.entries()) {
        signal?.throwIfAborted();
        await machine.boot(commands[index] as Map<string, CommandOptions>, surroundings);
      }
    } catch (error) {
      throw error instanceof Failure ? new Failure(`the Linux guests cannot start: ${error.message}`) : error;
    }
    for (const machine of machines) await machine.startServers(signal);
    await warmUp((plan) => new Machines(plan, { modest: true }));
    use.onBoot?.(new Map(machines.map((machine) => [machine.guest.name, machine])));
    this.relax = becomeUrgent(use.modest !== true);
  }

  private commandsOf(guest: string): Map<string, CommandOptions> {
    // A plugin's own type of this name has no such option.
    const own = this.plan.workloads.filter(({ type, options }) => type === 'command' && Array.isArray(options.run));
    return new Map(
      own.flatMap(({ name, options }) => (options.vm === guest ? [[name, options as CommandOptions]] : [])),
    );
  }

  private hostsFile(): string {
    const topology = new Topology(this.plan.network, this.plan.hosts);
    const lines = [...this.plans.keys()].map((name) => `${dottedAddressOf(topology.addressOf(name))} ${name}\n`);
    return `127.0.0.1 localhost\n::1 localhost\n${lines.join('')}`;
  }
}
