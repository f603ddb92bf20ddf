import type { Flow, Undo } from '../faults/fault.js';
import { type Frame, wireTimeNs } from '../net/frame.js';
import type { FrameTaker, Impairments, StagePlace } from '../net/impairments.js';
import { parseFaultNetem } from '../net/netem/grammar.js';
import { Netem } from '../net/netem/netem.js';
import { DROPPED, Port } from '../net/port.js';
import type { Machine } from '../net/topology.js';
import type { NetworkSite } from '../net/uplink.js';

/** Makes the stages of one fault on one host. Its drops are counted at `FAULT@HOST`. */
export class NetworkFaults {
  private readonly host: Machine;
  private readonly name: string;
  private stages = 0;

  constructor(
    private readonly site: NetworkSite,
    private readonly impairments: Impairments,
    fault: string,
  ) {
    this.host = site.topology.hosts[site.hostIndex] as Machine;
    this.name = `${fault}@${this.host.name}`;
  }

  netem(flow: Flow, command: string): Undo {
    const { loop, ledger, seed } = this.site;
    const settings = parseFaultNetem(command, this.host.rateBitsPerSecond);
    const number = this.stages++;
    return this.add(flow, ({ local, leadNs, release }) => {
      const stream = `${this.name} ${number} ${local}`;
      const netem = new Netem(settings, { loop, ledger, name: this.name, stream, seed, leadNs, release });
      let latestNs = 0;
      return (frame) => {
        // Slots take frames in order, which an earlier stage's jitter may have upset.
        latestNs = settings.slot ? Math.max(latestNs, frame.dueNs) : frame.dueNs;
        netem.send(frame, latestNs);
      };
    });
  }

  cut(flow: Flow): Undo {
    const drop = this.site.ledger.counter(this.name, 'fault', 'partition');
    return this.add(flow, () => () => drop(1));
  }

  limit(flow: Flow, rateBitsPerSecond: number, queueFrames: number): Undo {
    return this.add(flow, ({ release }) => {
      const port = new Port(queueFrames, this.site.ledger.counter(this.name, 'fault', 'rate'));
      return (frame) => {
        frame.dueNs = port.transmit(frame.dueNs, frame.dueNs, wireTimeNs(frame.sizeBytes, rateBitsPerSecond));
        if (frame.dueNs !== DROPPED) release(frame);
      };
    });
  }

  private add({ from, to }: Flow, make: (place: StagePlace) => FrameTaker): Undo {
    const [sources, destinations] = [from, to].map((names) => names && this.addressesOf(names));
    const matches = ({ source, destination }: Frame): boolean =>
      (sources ? sources.has(source) : !destinations?.has(source)) &&
      (destinations ? destinations.has(destination) : !sources?.has(destination));
    return this.impairments.add(matches, make);
  }

  private addressesOf(names: readonly string[]): Set<number> {
    const { topology } = this.site;
    const addresses = [...topology.hostOf.keys()];
    return new Set(
      names.flatMap((name) => {
        const index = topology.hosts.findIndex((host) => host.name === name);
        if (index >= 0) return addresses.filter((address) => topology.hostOf[address] === index);
        const own = topology.addressOf(name);
        return addresses.filter((address) => topology.ownAddressOf(address) === own);
      }),
    );
  }
}
