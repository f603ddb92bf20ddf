import { MILLISECOND } from '../../emulator/engine/time.js';
import type { FaultPlan } from '../../emulator/faults/schedule.js';
import type { ClusterStatus } from '../../emulator/run/conductor.js';
import type { Books } from '../../emulator/run/result.js';
import type { RealClock } from '../../emulator/scenario/compile.js';
import type { AnswerOf, ArgsOf, CommandName, HostBooks, HostStatus } from '../bus/protocol.js';
import type { PlacedCluster } from '../runner/placement.js';
import { WallClock } from '../runner/wall-clock.js';
import type { Failure } from '../system/failure.js';
import { waitFor } from '../system/waiting.js';
import { type Crew, Interruption, Loss, type Member } from './crew.js';

/** Time for the order to start to reach every agent. */
const HEAD_START_MS = 150;
/** And for word of a fault. */
const NOTICE_MS = 10;
const POLL_EVERY_MS = 100;
/** How long a run waits for NATS to come back before it fails. */
const LONGEST_OUTAGE_MS = 30_000;

/**
 * Agents on the real clock. They start together and then run freely; the leader only watches. A host that is lost
 * keeps its last snapshot, and the rest go on.
 */
export class RealCluster implements PlacedCluster {
  readonly strideNs: number;
  readonly agents: Record<string, string>;
  private readonly alive: Set<Member>;
  private readonly books = new Map<Member, HostBooks>();
  private readonly incidents = new Set<string>();
  private statuses: HostStatus[] = [];
  /** No frame was in any host at the last two polls, and none crossed between them. */
  private quiet = false;
  private polledAtMs = 0;
  private ended = false;

  private constructor(
    private readonly crew: Crew,
    private readonly clock: WallClock,
    private readonly speed: number,
    private readonly warn: (message: string) => void,
  ) {
    this.strideNs = Math.ceil(POLL_EVERY_MS * MILLISECOND * speed);
    this.agents = crew.agents;
    this.alive = new Set(crew.members);
  }

  static async start(crew: Crew, settings: RealClock, warn: (message: string) => void): Promise<RealCluster> {
    const offsetsMs = await Promise.all(crew.members.map((member) => clockOffsetMs(crew, member)));
    const clock = new WallClock(settings, performance.now() + HEAD_START_MS);
    const cluster = new RealCluster(crew, clock, settings.speed, warn);
    await Promise.all(
      crew.members.map((member, index) =>
        crew.call(member, 'start', { epochMs: clock.epochMs + (offsetsMs[index] as number) }),
      ),
    );
    return cluster;
  }

  async advance(untilNs: number): Promise<ClusterStatus> {
    await this.clock.reach(untilNs);
    if (performance.now() - this.polledAtMs >= POLL_EVERY_MS / 2) await this.poll();
    return {
      finishedWorkloads: sum(this.statuses, 'finishedWorkloads'),
      // The hosts are not asked at the same instant, so one poll can miss a frame that is between two of them.
      framesUnderWay: this.quiet ? 0 : Math.max(1, sum(this.statuses, 'framesUnderWay')),
    };
  }

  get soonestNs(): number {
    return this.clock.nowNs + Math.ceil(NOTICE_MS * MILLISECOND * this.speed);
  }

  async amend(faults: readonly FaultPlan[]): Promise<void> {
    await this.ask('amend', { faults });
  }

  async endMeasurement(atNs: number): Promise<void> {
    await this.ask('end', { atNs });
    this.ended = true;
    this.statuses = [];
  }

  async snapshot(): Promise<Books> {
    return this.gathered(await this.ask('snapshot', { atNs: 0 }));
  }

  async close(): Promise<Books> {
    return this.gathered(await this.ask('close', null));
  }

  release(): Promise<void> {
    return this.crew.release();
  }

  private async poll(): Promise<void> {
    for (const member of this.crew.members) if (!this.alive.has(member)) this.crew.expel(member);
    const before = this.statuses;
    this.statuses = [...(await this.ask('status', null)).values()];
    this.polledAtMs = performance.now();
    const empty = [before, this.statuses].every((each) => each.length > 0 && sum(each, 'framesUnderWay') === 0);
    this.quiet = this.ended && empty && sum(before, 'framesCrossed') === sum(this.statuses, 'framesCrossed');
  }

  private gathered(fresh: ReadonlyMap<Member, HostBooks>): Books {
    for (const [member, books] of fresh) {
      this.books.set(member, books);
      if (books.gaps) this.note(`frames for host ${member.host} were lost in NATS`);
    }
    const all = [...this.books.values()];
    return {
      reports: all.flatMap(({ reports }) => reports),
      timings: all.flatMap(({ timing }) => timing ?? []),
      incidents: [...this.incidents],
    };
  }

  /** Asks every host that is left. Each of these commands is safe to repeat. */
  private async ask<Name extends CommandName>(command: Name, args: ArgsOf<Name>): Promise<Map<Member, AnswerOf<Name>>> {
    const answers = new Map<Member, AnswerOf<Name>>();
    let last: Failure | undefined;
    const attempt = async (member: Member): Promise<boolean> => {
      try {
        answers.set(member, await this.crew.call(member, command, args));
      } catch (error) {
        if (!(error instanceof Interruption || error instanceof Loss)) throw error;
        last = error;
        if (error instanceof Interruption) {
          this.note('a connection to NATS broke, so frames may have been lost');
          return false;
        }
        this.alive.delete(member);
        this.note(
          `${error.message}. Its figures end ${(this.books.get(member)?.reports[0]?.measuredNs ?? 0) / 1e9} s into the measured time`,
        );
      }
      return true;
    };
    const settled = await Promise.all(
      [...this.alive].map((member) => waitFor(() => attempt(member), LONGEST_OUTAGE_MS)),
    );
    if (!settled.every(Boolean) || this.alive.size === 0) throw last;
    return answers;
  }

  private note(incident: string): void {
    if (!this.incidents.has(incident)) this.warn(incident);
    this.incidents.add(incident);
  }
}

function sum(statuses: readonly HostStatus[], key: 'finishedWorkloads' | 'framesUnderWay' | 'framesCrossed'): number {
  return statuses.reduce((total, status) => total + status[key], 0);
}

/** How far an agent's monotonic clock is ahead of ours, from the quickest of several round trips, as NTP does. */
async function clockOffsetMs(crew: Crew, member: Member): Promise<number> {
  let best = { tripMs: Infinity, offsetMs: 0 };
  for (let round = 0; round < 12; round++) {
    const sentMs = performance.now();
    const theirsMs = await crew.call(member, 'clock', null);
    const tripMs = performance.now() - sentMs;
    if (tripMs < best.tripMs) best = { tripMs, offsetMs: theirsMs - sentMs - tripMs / 2 };
  }
  return best.offsetMs;
}
