import type { EventLoop } from '../engine/event-loop.js';
import { WIDE_ZERO } from '../engine/wide.js';
import type { FaultPlan } from '../faults/schedule.js';
import { type Attachments, Host } from '../host/host.js';
import type { ClusterPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import type { Frame } from '../net/frame.js';
import { Topology } from '../net/topology.js';
import { Agenda } from './agenda.js';
import type { Cluster, ClusterStatus } from './conductor.js';
import type { Books } from './result.js';

/**
 * All hosts in one process, on the virtual clock. The host with the earliest event runs until another host could
 * first affect it, so each sees just the events that it would see in a process of its own.
 */
export class EmbeddedCluster implements Cluster {
  readonly hosts: readonly Host[];
  private readonly loops: readonly EventLoop[];
  private readonly agenda: Agenda;
  private readonly status: ClusterStatus;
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
    const { hosts } = this;
    this.status = {
      get finishedWorkloads() {
        return hosts.reduce((sum, host) => sum + host.finished.size, 0);
      },
      get framesUnderWay() {
        return hosts.reduce((sum, host) => sum + host.framesUnderWay, 0);
      },
    };
    this.loops = this.hosts.map(({ loop }) => loop);
    this.agenda = new Agenda(this.hosts.length);
    this.rescan();
  }

  get nextEventNs(): number {
    return this.agenda.firstNs;
  }

  /** Takes note of events that were set from outside, none of them before the time last advanced to. */
  rescan(): void {
    for (const [index, loop] of this.loops.entries()) this.agenda.set(index, loop.nextEventNs);
  }

  /** Its figures are counted when they are read, since most runs want them only at the end. */
  advance(untilNs: number): ClusterStatus {
    const { agenda, loops } = this;
    this.untilNs = untilNs;
    while (agenda.firstNs < untilNs) {
      const index = agenda.firstHost;
      const loop = loops[index] as EventLoop;
      loop.runBefore(Math.min(untilNs, agenda.besides(index) + this.lookaheadNs));
      agenda.set(index, loop.nextEventNs);
    }
    return this.status;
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
    for (const host of this.hosts) act(host);
    this.rescan();
  }

  private deliver(sender: Host, hostIndex: number, frame: Frame): void {
    const { dueNs } = frame;
    (this.hosts[hostIndex] as Host).accept(frame);
    if (dueNs < this.agenda.timeOf(hostIndex)) {
      this.agenda.set(hostIndex, dueNs);
      // An answer could come back sooner than the sender's horizon allowed for.
      sender.loop.stopBefore(dueNs + this.lookaheadNs);
    }
  }
}
