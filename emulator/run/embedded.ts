import type { EventLoop } from '../engine/event-loop.js';
import { WIDE_ZERO } from '../engine/wide.js';
import type { FaultPlan } from '../faults/schedule.js';
import type { Attachments, Host } from '../host/host.js';
import { HostGroup } from '../host/host-group.js';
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
  /** By host index. */
  private readonly groups: readonly HostGroup[];
  private readonly loops: readonly EventLoop[];
  private readonly agenda: Agenda;
  private readonly status: ClusterStatus;
  private readonly lookaheadNs: number;
  private untilNs = WIDE_ZERO;

  constructor(plan: ClusterPlan, registry: Registry, attach?: (host: string) => Attachments) {
    const topology = new Topology(plan.network, plan.hosts);
    this.lookaheadNs = topology.lookaheadNs;
    const groups = topology.hosts.map(({ name }, index) => {
      const carry = (to: number, frame: Frame): void => this.deliver(group, to, frame);
      const group: HostGroup = new HostGroup(plan, topology, index, registry, carry, attach?.(name));
      return group;
    });
    this.groups = groups;
    this.hosts = groups.flatMap(({ members }) => [...members.values()]);
    this.status = {
      get finishedWorkloads() {
        return groups.reduce((sum, group) => sum + group.finishedWorkloads, 0);
      },
      get framesUnderWay() {
        return groups.reduce((sum, group) => sum + group.framesUnderWay, 0);
      },
    };
    this.loops = groups.map(({ loop }) => loop);
    this.agenda = new Agenda(groups.length);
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
    this.tell((group) => group.endMeasurement(atNs));
  }

  amend(faults: readonly FaultPlan[]): void {
    this.tell((group) => group.amend(faults));
  }

  snapshot(): Books {
    return { reports: this.groups.flatMap((group) => group.snapshot(this.untilNs)) };
  }

  close(): Books {
    return { reports: this.groups.flatMap((group) => group.close()) };
  }

  private tell(act: (group: HostGroup) => void): void {
    for (const group of this.groups) act(group);
    this.rescan();
  }

  private deliver(sender: HostGroup, hostIndex: number, frame: Frame): void {
    const { dueNs } = frame;
    (this.groups[hostIndex] as HostGroup).accept(frame);
    if (dueNs < this.agenda.timeOf(hostIndex)) {
      this.agenda.set(hostIndex, dueNs);
      // An answer could come back sooner than the sender's horizon allowed for.
      sender.loop.stopBefore(dueNs + this.lookaheadNs);
    }
  }
}
