import type { EventLoop } from '../../engine/event-loop.js';
import { milliseconds } from '../../engine/histogram.js';
import { MILLISECOND, SECOND } from '../../engine/time.js';
import { PAGE_BYTES } from '../../guest/block/disk.js';
import type { Worker } from '../../guest/worker.js';
import { type Channel, type Message, PACKET_BYTES } from '../../storage/channels/channel.js';
import { broken } from '../../storage/hdfs/node.js';
import type { Berth, Traveller } from './berth.js';
import type { MigrationPlan, MovePlan } from './plan.js';

/** The VM stops when the rest of its memory would take this long, or after so many rounds. */
const DOWNTIME_NS = 30 * MILLISECOND;
const MOST_ROUNDS = 30;
/** The most that is on its way over RDMA, which has no flow control of its own. */
const RDMA_WINDOW_BYTES = 4 * 2 ** 20;

/** What the source sends. A message that is the `last` for now is answered, and so is one that names a move. */
export interface Pages {
  readonly last: boolean;
  /** All of this move's memory has come, so its VM is to run. */
  readonly move?: number;
}

export type MoveFigures = {
  readonly completed: boolean;
  readonly error: string | null;
  readonly rounds: number;
  readonly bytes: number;
  readonly durationMs: number | null;
  readonly downtimeMs: number | null;
};

export const NOT_BEGUN: MoveFigures = {
  completed: false,
  error: null,
  rounds: 0,
  bytes: 0,
  durationMs: null,
  downtimeMs: null,
};

export interface Passage {
  /** Tells it from the other moves between these hosts. */
  readonly number: number;
  readonly vm: Traveller;
  readonly from: Berth;
  readonly to: Berth;
  readonly move: MovePlan;
  readonly migration: MigrationPlan;
}

/** One VM's move. It runs on while each round sends what it has dirtied during the one before. */
export class PreCopy {
  private readonly worker: Worker;
  private readonly startNs: number;
  private state: 'copying' | 'stopped' | 'landed' | 'given up' = 'copying';
  private rounds = 0;
  private bytes = 0;
  private stoppedNs = 0;
  private landedNs = 0;
  private error: string | null = null;
  /** When the next packet may go, under a limit on the rate. */
  private releaseNs = 0;

  /** `then` is called when the source is done, however that has turned out. */
  constructor(
    private readonly loop: EventLoop,
    readonly passage: Passage,
    connect: (worker: Worker, then: (peer: Channel) => void) => void,
    private readonly then: () => void,
  ) {
    this.startNs = loop.nowNs;
    this.worker = passage.from.worker(passage.vm);
    connect(this.worker, (peer) => this.round(peer, passage.move.memoryBytes));
  }

  get landed(): boolean {
    return this.state === 'landed';
  }

  get figures(): MoveFigures {
    const { landed, error, rounds, bytes } = this;
    const since = (startNs: number): number | null => (landed ? milliseconds(this.landedNs - startNs) : null);
    return {
      completed: landed,
      error,
      rounds,
      bytes,
      durationMs: since(this.startNs),
      downtimeMs: since(this.stoppedNs),
    };
  }

  /** The destination has all of the memory. */
  land(): void {
    const { vm, from, to } = this.passage;
    if (this.state !== 'stopped') return;
    if (vm.kernel.nic.dropAll !== undefined) return this.giveUp('its host crashed');
    this.state = 'landed';
    this.landedNs = this.loop.nowNs;
    from.handOver(vm, to);
  }

  /** Leaves the VM running where it was, unless it has landed. */
  giveUp(error: string | null): void {
    if (this.state === 'landed' || this.state === 'given up') return;
    if (this.state === 'stopped') this.passage.from.start(this.passage.vm);
    this.state = 'given up';
    this.error = error;
  }

  private round(peer: Channel, sizeBytes: number): void {
    const { loop } = this;
    const { memoryBytes, dirtyBitsPerSecond } = this.passage.move;
    const startNs = loop.nowNs;
    this.rounds++;
    this.send(peer, sizeBytes, () => {
      const tookNs = loop.nowNs - startNs;
      const dirtyPages = Math.ceil((dirtyBitsPerSecond * tookNs) / 8 / SECOND / PAGE_BYTES);
      const dirtyBytes = Math.min(memoryBytes, dirtyPages * PAGE_BYTES);
      if ((dirtyBytes / sizeBytes) * tookNs > DOWNTIME_NS && this.rounds < MOST_ROUNDS) this.round(peer, dirtyBytes);
      else this.switchOver(peer, dirtyBytes);
    });
  }

  private switchOver(peer: Channel, dirtyBytes: number): void {
    const { number, vm, from } = this.passage;
    this.state = 'stopped';
    this.stoppedNs = this.loop.nowNs;
    from.stop(vm);
    const header: Pages = { last: true, move: number };
    this.send(peer, dirtyBytes, () => this.ask(peer, { header }, () => this.finish(peer)), false);
  }

  /** With `awaited`, it returns only when all has arrived. */
  private send(peer: Channel, leftBytes: number, then: () => void, awaited = true, unansweredBytes = 0): void {
    const { worker, loop } = this;
    if (leftBytes === 0) return then();
    const sizeBytes = Math.min(PACKET_BYTES, leftBytes);
    const full = this.passage.migration.transport === 'rdma' && unansweredBytes + sizeBytes >= RDMA_WINDOW_BYTES;
    const last = full || (awaited && sizeBytes === leftBytes);
    const message = { header: { last } satisfies Pages, chunks: { sizeBytes } };
    const sendRest = (): void => {
      this.bytes += sizeBytes;
      this.send(peer, leftBytes - sizeBytes, then, awaited, last ? 0 : unansweredBytes + sizeBytes);
    };
    // As in QEMU, the limit does not hold once the VM has stopped.
    const { rateBitsPerSecond = Infinity } = this.state === 'copying' ? this.passage.migration : {};
    const dueNs = Math.max(loop.nowNs, this.releaseNs);
    this.releaseNs = dueNs + (sizeBytes * 8 * SECOND) / rateBitsPerSecond;
    worker.thread.sleepUntil(dueNs, () =>
      worker.work((sizeBytes / PAGE_BYTES) * worker.costs.pageNs, () => {
        if (this.state === 'given up') this.finish(peer);
        else if (last) this.ask(peer, message, sendRest);
        else peer.send(worker, message, () => (peer.error === undefined ? sendRest() : this.fail(peer)));
      }),
    );
  }

  private ask(peer: Channel, message: Message, then: () => void): void {
    const { worker } = this;
    peer.send(worker, message, () =>
      peer.receive(worker, (answer) => {
        if (answer === undefined) this.fail(peer);
        else if (this.state === 'given up') this.finish(peer);
        else then();
      }),
    );
  }

  private fail(peer: Channel): void {
    this.giveUp(broken(peer).error);
    this.finish(peer);
  }

  private finish(peer: Channel): void {
    const { vm, from, to } = this.passage;
    if (this.landed) from.whereabouts.learn(vm.kernel.address, { hostIndex: to.hostIndex, sinceNs: this.landedNs });
    peer.close(this.worker, this.then);
  }
}
