import { wireTimeNs } from './frame.js';
import { leastDelayNs } from './netem/netem.js';
import type { NetemSettings } from './netem/settings.js';

export interface LinkPlan {
  readonly from: string;
  readonly to: string;
  readonly netem: NetemSettings;
  readonly rateBitsPerSecond?: number;
}

export interface NetworkPlan {
  readonly rateBitsPerSecond: number;
  /** The bound of each NIC's queue, in each direction. */
  readonly queueFrames: number;
  readonly netem: NetemSettings;
  /** One entry for each direction that differs from the default. */
  readonly links: readonly LinkPlan[];
}

export interface Machine {
  readonly name: string;
  readonly rateBitsPerSecond: number;
  readonly guests: readonly { readonly name: string }[];
  /** On a host that VMs migrate to or from: other hosts' VMs that will come, and the host that runs this one. */
  readonly visitors?: readonly string[];
  readonly keeper?: string;
}

/** One direction between two hosts. */
export interface Route {
  readonly name: string;
  readonly netem: NetemSettings;
  /** The rates of the two NICs for this route's frames, in bits per second. */
  readonly senderRate: number;
  readonly receiverRate: number;
  /** The link's own rate, where that is below the sender's. */
  readonly bottleneckRate: number | undefined;
}

/** Who is where, and what lies between. It never changes, so every host may hold a copy or share one. */
export class Topology<Host extends Machine = Machine> {
  /** In the order of their names. A host's index here is its rank in the order of events. */
  readonly hosts: readonly Host[];
  /** For each address, the index of its host. Those of the guests come first, then the hosts' own, then the visitors'. */
  readonly hostOf: readonly number[];
  /** For each host, the index of the one in whose place it runs. */
  readonly keeperOf: readonly number[];
  /** No frame is due sooner than this after its host hands it over. */
  readonly lookaheadNs: number;
  private readonly names: readonly string[];
  private readonly addresses = new Map<string, number>();
  /** For a VM that migrates: by its own address, those that it has on other hosts; and the way back. */
  private readonly aliases = new Map<number, Map<number, number>>();
  private readonly owners = new Map<number, number>();
  private readonly links: ReadonlyMap<string, LinkPlan>;

  constructor(
    readonly network: NetworkPlan,
    hosts: readonly Host[],
  ) {
    this.hosts = hosts.toSorted((a, b) => (a.name < b.name ? -1 : 1));
    const hostOf = [...this.hosts.flatMap(({ guests }, index) => guests.map(() => index)), ...this.hosts.keys()];
    this.names = this.hosts.flatMap(({ guests }) => guests.map(({ name }) => name));
    for (const name of this.names) this.addresses.set(name, this.addresses.size);
    for (const [index, { visitors = [] }] of this.hosts.entries()) {
      for (const own of visitors.map((name) => this.addressOf(name))) {
        this.aliases.set(own, (this.aliases.get(own) ?? new Map<number, number>()).set(index, hostOf.length));
        this.owners.set(hostOf.length, own);
        hostOf.push(index);
      }
    }
    this.hostOf = hostOf;
    this.keeperOf = this.hosts.map(({ keeper }, index) =>
      keeper === undefined ? index : this.hosts.findIndex(({ name }) => name === keeper),
    );
    this.links = new Map(network.links.map((link) => [routeName(link.from, link.to), link]));

    const fastest = [...hosts, ...network.links].reduce((most, each) => Math.max(most, each.rateBitsPerSecond ?? 0), 0);
    const someUseDefault = network.links.length < hosts.length * (hosts.length - 1);
    const delayNs = network.links.reduce(
      (least, { netem }) => Math.min(least, leastDelayNs(netem)),
      someUseDefault ? leastDelayNs(network.netem) : Infinity,
    );
    this.lookaheadNs = leastWireTimeNs(fastest) + delayNs;
  }

  addressOf(endpoint: string): number {
    const address = this.addresses.get(endpoint);
    if (address === undefined) throw new Error(`"${endpoint}" is not a VM or a bare host`);
    return address;
  }

  /** Of a VM or a bare host. */
  nameOf(address: number): string {
    return this.names[address] as string;
  }

  /** Where the daemons of a host are reached, which run beside its guests. */
  addressOfHost(hostIndex: number): number {
    return this.addresses.size + hostIndex;
  }

  /** What stands for an address on the wire while its VM is on this host. */
  addressAt(address: number, hostIndex: number): number {
    return this.aliases.get(address)?.get(hostIndex) ?? address;
  }

  ownAddressOf(address: number): number {
    return this.owners.get(address) ?? address;
  }

  route(fromIndex: number, toIndex: number): Route {
    const from = this.hosts[fromIndex] as Machine;
    const to = this.hosts[toIndex] as Machine;
    const name = routeName(from.name, to.name);
    const link = this.links.get(name);
    const rate = link?.rateBitsPerSecond;
    return {
      name,
      netem: link?.netem ?? this.network.netem,
      senderRate: Math.max(from.rateBitsPerSecond, rate ?? 0),
      receiverRate: Math.max(to.rateBitsPerSecond, rate ?? 0),
      bottleneckRate: rate !== undefined && rate < from.rateBitsPerSecond ? rate : undefined,
    };
  }
}

export function routeName(from: string, to: string): string {
  return `${from}->${to}`;
}

/** The whole nanoseconds that the shortest frame takes. Rates are limited so that this is never zero. */
export function leastWireTimeNs(rateBitsPerSecond: number): number {
  return Math.floor(wireTimeNs(0, rateBitsPerSecond));
}
