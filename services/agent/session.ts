import { HostGroup } from '../../emulator/host/host-group.js';
import type { Registry } from '../../emulator/host/registry.js';
import type { Frame } from '../../emulator/net/frame.js';
import { Topology } from '../../emulator/net/topology.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import type { Bus } from '../bus/bus.js';
import { FrameChannel } from '../bus/frame-channel.js';
import type { HostBooks, HostStatus, Request } from '../bus/protocol.js';
import { type HostMedia, mediaOf } from '../images/host-media.js';
import type { Machines } from '../linux/machines.js';
import { CaptureFolder } from '../pcap/capture-folder.js';
import type { Folders } from '../runner/placement.js';
import { fitted } from './fitted.js';

export interface Assignment {
  readonly bus: Bus;
  readonly registry: Registry;
  readonly runId: string;
  readonly plan: RunPlan;
  readonly hostIndex: number;
  readonly folders: Folders;
  /** The host's Linux guests, if it has any. */
  readonly linux?: Machines | undefined;
}

/** How long the host may keep the thread before messages and heartbeats get a turn. */
const LONGEST_TURN_MS = 4;
/** The model time between two looks at the wall clock. */
const STEP_NS = 500_000;

/** An agent's part in one run: one host, and its frames on the bus. The two clocks each extend it. */
export abstract class Session {
  readonly runId: string;
  readonly hostName: string;
  protected readonly host: HostGroup;
  protected readonly channel: FrameChannel;
  protected readonly linux: Machines | undefined;
  private readonly captures: CaptureFolder | undefined;
  protected readonly media: HostMedia | undefined;
  private readonly bus: Bus;
  private readonly stopper = new AbortController();
  protected released = false;
  /** `runTurn` runs the events before this. */
  protected horizonNs = 0;

  constructor({ bus, registry, runId, plan, hostIndex, folders, linux }: Assignment) {
    const { pcap } = folders;
    const topology = new Topology(plan.network, plan.hosts);
    this.runId = runId;
    this.bus = bus;
    this.linux = linux;
    this.hostName = topology.hosts[hostIndex]?.name ?? '';
    this.captures = pcap === undefined ? undefined : new CaptureFolder(pcap, plan.variant);
    this.media = mediaOf(plan, this.hostName, folders);
    const transport = (to: number, frame: Frame): void => this.transmit(to, frame);
    this.host = new HostGroup(plan, topology, hostIndex, registry, transport, {
      capture: this.captures?.capture,
      media: this.media,
      linux: linux?.attach,
    });
    this.channel = new FrameChannel(bus, runId, hostIndex, (frames, markNs) => this.receive(frames, markNs));
  }

  get status(): HostStatus {
    const { host, channel } = this;
    return {
      nextEventNs: host.loop.nextEventNs === Infinity ? null : host.loop.nextEventNs,
      finishedWorkloads: host.finishedWorkloads,
      framesUnderWay: host.framesUnderWay,
      framesCrossed: channel.framesSent + channel.framesReceived,
    };
  }

  /** Makes or opens the images of this host's datanodes, and boots its Linux guests. */
  async prepare(): Promise<void> {
    // Heartbeats must go on while a slow disk takes a block.
    this.media?.changeAside(() => this.host.loop.stopBefore(0));
    await this.media?.prepare(this.stopper.signal);
    await this.linux?.boot(this.stopper.signal);
  }

  /** Answers any command but `assign` and `release`. */
  abstract handle(request: Request): unknown;

  release(): void {
    this.released = true;
    this.stopper.abort();
    this.channel.close();
    this.media?.release();
  }

  /** Frees the Linux guests, which `release` cannot wait for. */
  async dismantle(): Promise<void> {
    await this.linux?.release();
  }

  protected abstract receive(frames: readonly Frame[], markNs: number): void;

  protected transmit(hostIndex: number, frame: Frame): void {
    this.channel.send(hostIndex, frame);
  }

  protected books(reports: HostBooks['reports']): HostBooks {
    this.captures?.flush();
    const shareBytes = this.bus.maxPayloadBytes / reports.length;
    return { reports: reports.map((report) => fitted(report, shareBytes)), gaps: this.channel.gaps };
  }

  /** Runs towards the horizon for one turn, and returns whether it got there. */
  protected runTurn(): boolean {
    const { loop } = this.host;
    const deadlineMs = performance.now() + LONGEST_TURN_MS;
    while (this.media?.changing === undefined) {
      this.media?.throwIfFailed();
      if (loop.nextEventNs >= this.horizonNs) return true;
      if (performance.now() > deadlineMs) break;
      loop.runBefore(Math.min(this.horizonNs, loop.nextEventNs + STEP_NS));
    }
    return false;
  }
}
