import { EventLoop, type Timer } from '../engine/event-loop.js';
import { WIDE_ZERO } from '../engine/wide.js';
import type { FaultPlan } from '../faults/schedule.js';
import { type Attachments, Host } from '../host/host.js';
import type { ClusterPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import type { Frame } from '../net/frame.js';
import { Topology } from '../net/topology.js';
import type { Cluster, ClusterStatus } from './conductor.js';
import type { Books } from './result.js';

/**
 * All hosts in one process, on the virtual clock. The host with the earliest event runs until another host could
 * first affect it, so each sees just the events that it would see in a process of its own.
 */
export class EmbeddedCluster implements Cluster {
  readonly hosts: readonly Host[];
  /** Holds one timer for each host, set to that host's next event. */
  private readonly agenda = new EventLoop();
  private readonly turns: readonly Timer[];
  private readonly lookaheadNs: number;
  private untilNs = WIDE_ZERO;

  constructor(plan: ClusterPlan, registry: Registry, attach?: (host: string) => Attachments) {
    const topology = new Topology(plan.network, plan.hosts);
    this.lookaheadNs = topology.lookaheadNs;
    this.hosts = topology.hosts.map(({ name }, index) => {
      const host: Host = new Host(
        plan,
        topology,
        index,
        registry,
        (to, frame) => this.deliver(host, to, frame),
        attach?.(name),
      );
      return host;
    });
    this.turns = this.hosts.map((host) => {
      const turn: Timer = this.agenda.timer(() => this.runHost(host, turn));
      turn.set(host.loop.nextEventNs);
      return turn;
    });
  }

  get nextEventNs(): number {
    return this.agenda.nextEventNs;
  }

  /** Takes note of events that were set from outside, none of them before the time last advanced to. */
  rescan(): void {
    for (const [index, { loop }] of this.hosts.entries()) {
      const turn = this.turns[index] as Timer;
      if (turn.atNs !== loop.nextEventNs) turn.set(loop.nextEventNs);
    }
  }

  advance(untilNs: number): ClusterStatus {
    this.untilNs = untilNs;
    this.agenda.runBefore(untilNs);
    const status = { finishedWorkloads: 0, framesUnderWay: 0 };
    for (const host of this.hosts) {
      status.finishedWorkloads += host.finished.size;
      status.framesUnderWay += host.framesUnderWay;
    }
    return status;
  }

  endMeasurement(atNs: number): void {
    this.tell((host) => host.endMeasurement(atNs));
  }

  amend(faults: readonly FaultPlan[]): void {
    this.tell((host) => host.amend(faults));
  }

  snapshot(): Books {
    return { reports: this.hosts.map((host) => host.snapshot(this.untilNs)) };
  }

  close(): Books {
    return { reports: this.hosts.map((host) => host.close()) };
  }

  private tell(act: (host: Host) => void): void {
    for (const [index, host] of this.hosts.entries()) {
      act(host);
      this.turns[index]?.set(host.loop.nextEventNs);
    }
  }

  private runHost({ loop }: Host, turn: Timer): void {
    loop.runBefore(Math.min(this.untilNs, this.agenda.nextEventNs + this.lookaheadNs));
    turn.set(loop.nextEventNs);
  }

  private deliver(sender: Host, hostIndex: number, frame: Frame): void {
    const { dueNs } = frame;
    const turn = this.turns[hostIndex] as Timer;
    (this.hosts[hostIndex] as Host).accept(frame);
    if (dueNs < turn.atNs) {
      turn.set(dueNs);
      // An answer could come back sooner than the sender's horizon allowed for.
      sender.loop.stopBefore(dueNs + this.lookaheadNs);
    }
  }
}
