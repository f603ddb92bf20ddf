import { MILLISECOND, SECOND } from '../../emulator/engine/time.js';
import type { Frame } from '../../emulator/net/frame.js';
import type { RealClock } from '../../emulator/scenario/compile.js';
import { type HostBooks, type HostStatus, type Request, Withdrawal } from '../bus/protocol.js';
import type { Machines } from '../linux/machines.js';
import { WallClock } from '../runner/wall-clock.js';
import { waitFor } from '../system/waiting.js';
import { type Assignment, Session } from './session.js';
import { Streams } from './streams.js';

/** Even an idle host looks at the clock this often, so that a stall shows as lag. */
const LONGEST_SLEEP_MS = 25;
/** A host this far behind, in wall time, gives up: the frames that wait for it would fill its memory. */
const HOPELESS_LAG_NS = 30 * SECOND;
/** A snapshot brings an idle host's time up to this far behind the clock, so that it makes no frame late. */
const SNAPSHOT_MARGIN_NS = 100 * MILLISECOND;

/**
 * A host on the real clock. Events keep their exact model times even when they run a little late, and the host's
 * time rests at its last event. So a frame is distorted only if the host has already run something after its due time.
 */
export class RealSession extends Session {
  private readonly lastNs: number;
  private readonly streams: Streams;
  private clock: WallClock;
  private started = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private turnQueued = false;
  private awaiting = false;
  /** When the next turn is due. */
  private wakeNs = 0;
  private failure: unknown = undefined;

  constructor(
    assignment: Assignment,
    private readonly settings: RealClock,
  ) {
    super(assignment);
    this.lastNs = assignment.plan.warmupNs + assignment.plan.durationNs;
    this.clock = new WallClock(settings, Infinity);
    this.streams = new Streams(this.channel, settings, this.host.topology.lookaheadNs);
  }

  /** Counts only the frames that are in this host now, since another host may be gone with its share of the sum. */
  override get status(): HostStatus {
    const status = super.status;
    return { ...status, framesUnderWay: status.framesUnderWay + this.channel.framesReceived - this.channel.framesSent };
  }

  handle({ command, args }: Request): unknown {
    if (this.failure !== undefined) throw this.failure;
    switch (command) {
      case 'clock':
        return performance.now();
      case 'start':
        this.clock = new WallClock(this.settings, args.epochMs);
        this.started = true;
        this.sleep();
        return null;
      case 'status':
        return this.status;
      case 'amend':
        this.host.amend(args.faults);
        this.sleep();
        return this.status;
      case 'end':
        return this.end(args.atNs);
      case 'snapshot':
        return this.books(
          this.host.snapshot(this.restingNs(this.clock.nowNs - SNAPSHOT_MARGIN_NS * this.settings.speed)),
        );
      case 'close':
        this.release();
        if (this.linux) return this.linux.stop().then(() => this.books(this.host.close()));
        return this.books(this.host.close());
      default:
        throw new Error(`"${command}" is no command on the real clock`);
    }
  }

  override release(): void {
    super.release();
    clearTimeout(this.timer);
  }

  protected receive(frames: readonly Frame[]): void {
    const { loop } = this.host;
    for (const frame of frames) {
      this.clock.recordFrame(frame.dueNs, loop.nowNs);
      frame.dueNs = Math.max(frame.dueNs, loop.nowNs);
      this.host.accept(frame);
    }
    if (this.started && this.nextDutyNs < this.wakeNs) this.sleep();
  }

  protected override books(reports: HostBooks['reports']): HostBooks {
    const timing = { ...this.clock.timing(`host ${this.hostName}`), ...this.linux?.timing };
    return { ...super.books(reports), timing };
  }

  /** The planned end comes by itself, at its exact time. An early one takes the host where it stands. */
  private async end(atNs: number): Promise<null> {
    const ended = (): boolean => this.host.endedNs !== undefined;
    if (atNs === this.lastNs) await waitFor(() => ended() || this.released || this.failure !== undefined, Infinity, 5);
    if (this.failure !== undefined) throw this.failure;
    if (!ended()) this.host.endMeasurement(this.restingNs(atNs));
    this.sleep();
    return null;
  }

  /** The nearest time to `wantedNs` that the host can move to without running an event. */
  private restingNs(wantedNs: number): number {
    const { loop } = this.host;
    return Math.max(loop.nowNs, Math.floor(Math.min(wantedNs, this.nextDutyNs)));
  }

  private get nextDutyNs(): number {
    return Math.min(this.host.loop.nextEventNs, this.host.endedNs === undefined ? this.lastNs : Infinity);
  }

  private turn(): void {
    this.turnQueued = false;
    if (this.released) return;
    const { host, clock } = this;
    try {
      if (clock.recordLag(Math.min(this.wakeNs, this.nextDutyNs)) > HOPELESS_LAG_NS * this.settings.speed) {
        throw new Withdrawal(
          'it fell 30 s behind the real clock: lower the speed or the traffic, or use the virtual clock',
        );
      }
      const measuring = host.endedNs === undefined;
      const { nowNs } = clock;
      this.horizonNs = Math.min(nowNs, this.streams.limitNs(nowNs), measuring ? this.lastNs : Infinity);
      if (this.runTurn() && measuring && this.horizonNs === this.lastNs) host.endMeasurement(this.lastNs);
      this.linux?.exchange(clock);
      clock.recordDrops(host.framesDropped, host.loop.nowNs);
      this.streams.flush(host.loop.nextEventNs);
      this.sleep();
    } catch (error) {
      this.failure = error;
      this.release();
    }
  }

  private sleep(): void {
    if (this.turnQueued || this.released) return;
    clearTimeout(this.timer);
    const { clock } = this;
    const longestNs = Math.ceil(LONGEST_SLEEP_MS * MILLISECOND * this.settings.speed);
    // A host that waits for a peer is woken by that peer's next batch, or when the wait is over.
    const limitNs = this.streams.limitNs(clock.nowNs);
    const dutyNs =
      this.nextDutyNs < limitNs ? this.nextDutyNs : Math.max(this.nextDutyNs, limitNs + this.streams.holdNs);
    this.wakeNs = Math.min(dutyNs, Math.max(0, clock.nowNs) + longestNs);
    // The turn comes after the poll for I/O, so that frames which are here already go in before time moves on.
    const queueTurn = (): void => {
      this.turnQueued = true;
      setImmediate(() => this.turn());
    };
    if (this.linux) {
      this.awaitGuests(this.linux, queueTurn);
      return;
    }
    const waitMs = clock.msUntil(this.wakeNs);
    // Being less than a timer's millisecond behind is no reason to spin.
    if (waitMs < -1) queueTurn();
    else this.timer = setTimeout(queueTurn, Math.max(1, Math.ceil(waitMs)));
  }

  /** Real kernels cannot wait for a timer's millisecond, so the thread blocks, once the turn's batches have left. */
  private awaitGuests(linux: Machines, then: () => void): void {
    if (this.awaiting) return;
    this.awaiting = true;
    setImmediate(() => {
      this.awaiting = false;
      if (this.released) return;
      linux.wait(this.clock, this.wakeNs);
      // The servers that were started before the run must wait for it too.
      if (this.clock.nowNs < 0) this.sleep();
      else then();
    });
  }
}
