import type { EventLoop } from '../engine/event-loop.js';
import { type Frame, type Serialisable, wireTimeNs } from './frame.js';
import type { FrameLedger } from './frame-ledger.js';
import { Gate } from './gate.js';
import { Impairments } from './impairments.js';
import { booked } from './journey.js';
import { Netem } from './netem/netem.js';
import { DROPPED, Port } from './port.js';
import { leastWireTimeNs, type Machine, type Route, type Topology } from './topology.js';
import { cutSegment, wireFrames } from './tso.js';
import type { Whereabouts } from './whereabouts.js';

/** Carries a frame to the host with this index, which must have it before `frame.dueNs`. */
export type Transport = (hostIndex: number, frame: Serialisable<Frame>) => void;

/** What each part of one host's network needs. */
export interface NetworkSite {
  readonly loop: EventLoop;
  readonly ledger: FrameLedger;
  readonly topology: Topology;
  readonly hostIndex: number;
  readonly seed: number;
  /** Sees each frame that is handed to the physical NIC or taken from it. */
  readonly tap: ((frame: Frame) => void) | undefined;
}

interface Link {
  readonly route: Route;
  readonly bottleneck: Port | undefined;
  readonly netem: Netem;
}

/** A host's way out: its NIC, then the link to each other host. A link's state lives here, with its sender. */
export class Uplink {
  readonly gate: Gate;
  readonly impairments: Impairments;
  /** Set if VMs migrate. */
  whereabouts: Whereabouts | undefined = undefined;
  private readonly nic: Port;
  /** By destination. Made on first use, because most pairs in a large cluster never talk. */
  private readonly links: (Link | undefined)[] = [];
  private serial = 0;

  constructor(
    private readonly site: NetworkSite,
    private readonly transport: Transport,
  ) {
    const { name } = site.topology.hosts[site.hostIndex] as Machine;
    this.nic = new Port(site.topology.network.queueFrames, site.ledger.counter(name, 'nic-tx', 'full'));
    const { loop, ledger, topology } = site;
    this.gate = new Gate(ledger, name, topology.network.queueFrames, (frame) => this.send(frame));
    this.impairments = new Impairments(loop, topology.lookaheadNs, (frame) =>
      this.depart(topology.hostOf[frame.destination] as number, frame),
    );
  }

  /** Returns when the NIC is done with the frame's buffer. */
  send(frame: Frame): number {
    this.whereabouts?.outward(frame);
    const frames = wireFrames(frame);
    if (frames === 1) return this.transmit(frame);
    let sentNs = 0;
    this.site.ledger.sent += frames - 1;
    cutSegment(frame, (piece) => {
      sentNs = Math.max(sentNs, this.transmit(piece));
    });
    return sentNs;
  }

  private transmit(frame: Frame): number {
    const nowNs = this.site.loop.nowNs;
    if (this.gate.state !== 'open') {
      this.gate.stop(frame);
      return nowNs;
    }
    const hostIndex = this.site.topology.hostOf[frame.destination] as number;
    const { route, bottleneck, netem } = this.links[hostIndex] ?? this.connect(hostIndex);
    const wireNs = wireTimeNs(frame.sizeBytes, route.senderRate);
    const sentNs = this.nic.transmit(nowNs, nowNs, wireNs);
    if (sentNs === DROPPED) return nowNs;
    this.site.tap?.(frame);
    frame.journey &&= booked(frame.journey, 'ring', nowNs);
    let enterNs = sentNs;
    if (bottleneck !== undefined) {
      const slowNs = wireTimeNs(frame.sizeBytes, route.bottleneckRate as number);
      enterNs = bottleneck.transmit(sentNs, sentNs - Math.floor(wireNs), slowNs);
    }
    if (enterNs !== DROPPED) netem.send(frame, enterNs);
    return sentNs;
  }

  private depart(hostIndex: number, frame: Frame): void {
    frame.serial = this.serial++;
    this.transport(hostIndex, frame);
  }

  private connect(hostIndex: number): Link {
    const { loop, ledger, topology, seed } = this.site;
    const route = topology.route(this.site.hostIndex, hostIndex);
    const { name, bottleneckRate } = route;
    const release = (frame: Frame): void =>
      this.impairments.active ? this.impairments.leave(frame) : this.depart(hostIndex, frame);
    const link: Link = {
      route,
      bottleneck:
        bottleneckRate === undefined
          ? undefined
          : new Port(topology.network.queueFrames, ledger.counter(name, 'link', 'full')),
      netem: new Netem(route.netem, { loop, ledger, name, seed, leadNs: leastWireTimeNs(route.senderRate), release }),
    };
    this.links[hostIndex] = link;
    return link;
  }
}
