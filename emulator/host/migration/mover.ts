import type { EventLoop } from '../../engine/event-loop.js';
import { milliseconds } from '../../engine/histogram.js';
import type { Worker } from '../../guest/worker.js';
import type { Topology } from '../../net/topology.js';
import type { Channel } from '../../storage/channels/channel.js';
import type { ClusterPlan } from '../plan.js';
import type { Berth, Traveller } from './berth.js';
import type { MigrationPlan, MovePlan } from './plan.js';
import { type MoveFigures, NOT_BEGUN, type Pages, PreCopy } from './pre-copy.js';
import { Traffic } from './traffic.js';
import { vhaulOrder } from './vhaul.js';

const MIGRATION_PORT = 7701;

/** How one of a scenario's migrations went. docs/migration.md describes it. */
export interface MigrationFigures {
  readonly completed: boolean;
  readonly order: readonly string[];
  readonly durationMs: number | null;
  readonly vms: Readonly<Record<string, MoveFigures>>;
  /** What vHaul went by, for each pair of endpoints. */
  readonly traffic?: Readonly<Record<string, Readonly<Record<'bytes' | 'turns', number>>>>;
}

/** Each migration of a group of hosts, with its place in the plan's list. */
export type MigrationReport = readonly (readonly [index: number, figures: MigrationFigures])[];

/** One entry of the plan, as it goes on. */
interface Progress {
  readonly index: number;
  readonly plan: MigrationPlan;
  moves: readonly MovePlan[];
  readonly begun: Map<string, PreCopy | MoveFigures>;
  traffic?: MigrationFigures['traffic'];
  startNs?: number;
  endNs?: number;
}

/** An entry's place in the queue for one VM. */
interface Turn {
  readonly entry: Progress;
  /** Set once the entry has come to that VM, if it must wait. */
  resume?: () => void;
}

/** Carries out the migrations between the hosts of one group. */
export class Mover {
  private readonly entries: readonly Progress[];
  private readonly travellers = new Map<string, Traveller>();
  private readonly places = new Map<Traveller, Berth>();
  /** For each VM, the entries that have begun and are not done with it. An entry waits only for earlier ones. */
  private readonly queues = new Map<string, Turn[]>();
  private readonly copies: PreCopy[] = [];
  private ended = false;

  constructor(
    private readonly loop: EventLoop,
    private readonly topology: Topology,
    { migrations = [], warmupNs }: ClusterPlan,
    private readonly berths: readonly Berth[],
  ) {
    this.entries = migrations
      .map((plan, index): Progress => ({ index, plan, moves: plan.moves, begun: new Map() }))
      .filter(({ plan }) => berths.some(({ name }) => name === plan.to));
    for (const transport of new Set(this.entries.map(({ plan }) => plan.transport))) {
      for (const berth of berths) {
        berth.network.listen(transport, MIGRATION_PORT, 'migration', (peer) =>
          this.receive(berth.worker(undefined), peer),
        );
      }
    }
    for (const entry of this.entries) {
      const { atNs, moves, order } = entry.plan;
      const kernels = moves.map(({ vm }) => this.travellerOf(vm).kernel);
      let traffic: Traffic | undefined;
      if (order === 'vhaul') loop.timer(() => (traffic = new Traffic(kernels))).set(warmupNs);
      loop.timer(() => this.begin(entry, traffic)).set(atNs);
    }
  }

  get report(): MigrationReport {
    return this.entries.map(({ index, plan, moves, begun, traffic, startNs = 0, endNs }) => {
      const vms = plan.moves.map(({ vm }) => {
        const move = begun.get(vm) ?? NOT_BEGUN;
        return [vm, move instanceof PreCopy ? move.figures : move] as const;
      });
      const completed = vms.every(([, figures]) => figures.completed);
      const figures: MigrationFigures = {
        completed,
        order: moves.map(({ vm }) => vm),
        durationMs: completed && endNs !== undefined ? milliseconds(endNs - startNs) : null,
        vms: Object.fromEntries(vms),
        ...(traffic && { traffic }),
      };
      return [index, figures];
    });
  }

  /** A VM that has stopped must run again, so that the frames in its rings come to an end. */
  endMeasurement(): void {
    this.ended = true;
    for (const copy of this.copies) copy.giveUp(null);
  }

  private travellerOf(vm: string): Traveller {
    const traveller = this.travellers.get(vm) ?? this.berths.flatMap((berth) => berth.native(vm) ?? [])[0];
    this.travellers.set(vm, traveller as Traveller);
    return traveller as Traveller;
  }

  private placeOf(vm: Traveller): Berth {
    return this.places.get(vm) ?? vm.home;
  }

  private begin(entry: Progress, traffic: Traffic | undefined): void {
    if (this.ended) return;
    const to = this.berths.find(({ name }) => name === entry.plan.to) as Berth;
    entry.startNs = this.loop.nowNs;
    if (traffic !== undefined) this.pickOrder(entry, traffic, to);
    for (const { vm } of entry.moves) {
      const queue = this.queues.get(vm) ?? [];
      queue.push({ entry });
      this.queues.set(vm, queue);
    }
    const step = (at: number): void => {
      const move = entry.moves[at];
      if (move === undefined || this.ended) return;
      const queue = this.queues.get(move.vm) as Turn[];
      const turn = queue.find((each) => each.entry === entry) as Turn;
      if (turn !== queue[0]) turn.resume = () => step(at);
      else {
        this.move(entry, move, to, () => {
          queue.shift();
          queue[0]?.resume?.();
          step(at + 1);
        });
      }
    };
    step(0);
  }

  private pickOrder(entry: Progress, traffic: Traffic, to: Berth): void {
    const { topology } = this;
    const exchanges = traffic.read();
    const order = vhaulOrder({
      moves: entry.moves.map((move) => ({ ...move, address: topology.addressOf(move.vm) })),
      exchanges,
      destination: to.hostIndex,
      rateBitsPerSecond: entry.plan.rateBitsPerSecond ?? Infinity,
      hostIndexOf: (address) => to.whereabouts.hostIndexOf(address),
      route: (from, other) => topology.route(from, other),
    });
    entry.moves = order.map((index) => entry.plan.moves[index] as MovePlan);
    entry.traffic = Object.fromEntries(
      exchanges.map(({ ends, bytes, turns }) => [
        ends.map((address) => topology.nameOf(address)).join('<->'),
        { bytes, turns },
      ]),
    );
  }

  private move(entry: Progress, move: MovePlan, to: Berth, then: () => void): void {
    const vm = this.travellerOf(move.vm);
    const from = this.placeOf(vm);
    if (from === to) {
      entry.begun.set(move.vm, { ...NOT_BEGUN, error: `it was on ${to.name} already` });
      return then();
    }
    const { transport, timeoutNs } = entry.plan;
    const copy = new PreCopy(
      this.loop,
      { number: this.copies.length, vm, from, to, move, migration: entry.plan },
      (worker, connected) =>
        from.network.connect(
          worker,
          { transport, hostIndex: to.hostIndex, port: MIGRATION_PORT, timeoutNs },
          connected,
        ),
      then,
    );
    this.copies.push(copy);
    entry.begun.set(move.vm, copy);
  }

  /** The destination's side of a move. */
  private receive(worker: Worker, peer: Channel): void {
    peer.receive<Pages>(worker, (message) => {
      // What had come before a crash of this host is lost too.
      if (message === undefined || peer.error !== undefined) return peer.close(worker, () => {});
      const { last, move = -1 } = message.header;
      const copy = this.copies[move];
      if (copy !== undefined) this.land(copy);
      const next = (): void => this.receive(worker, peer);
      if (last) peer.send(worker, { header: {} }, next);
      else next();
    });
  }

  private land(copy: PreCopy): void {
    const { vm, to, migration } = copy.passage;
    copy.land();
    if (!copy.landed) return;
    this.places.set(vm, to);
    (this.entries.find(({ plan }) => plan === migration) as Progress).endNs = this.loop.nowNs;
  }
}
