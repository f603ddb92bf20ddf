import { MILLISECOND } from '../../emulator/engine/time.js';
import type { FaultPlan } from '../../emulator/faults/schedule.js';
import type { ClusterStatus } from '../../emulator/run/conductor.js';
import type { Books } from '../../emulator/run/result.js';
import type { ArgsOf, HostBooks, HostStatus } from '../bus/protocol.js';
import type { PlacedCluster } from '../runner/placement.js';
import type { Failure } from '../system/failure.js';
import type { Crew, Member } from './crew.js';

const LEAST_PAIRED_WINDOWS = 4;

/** What the leader knows of one host between windows. */
interface Standing {
  readonly member: Member;
  status: HostStatus;
  /** Since its last window: each sender's latest batch for it, and the earliest frame in any of them. */
  readonly awaited: Map<number, number>;
  mailDueNs: number;
}

/**
 * Agents on the virtual clock. Each window opens at the earliest event or frame anywhere, and a host may run until
 * another could first affect it. Frames go from agent to agent; the leader only counts them. Two hosts that have
 * the run to themselves for a while keep in step without it.
 */
export class VirtualCluster implements PlacedCluster {
  readonly strideNs = 50 * MILLISECOND;
  readonly agents: Record<string, string>;
  private readonly standings: readonly Standing[];
  private readonly watchdog: NodeJS.Timeout;
  private failure: Failure | undefined = undefined;
  private abort: (failure: Failure) => void = () => {};
  private untilNs = 0;

  constructor(
    private readonly crew: Crew,
    private readonly lookaheadNs: number,
  ) {
    this.agents = crew.agents;
    this.standings = crew.members.map((member) => ({
      member,
      status: member.status,
      awaited: new Map(),
      mailDueNs: Infinity,
    }));
    // Any loss at all ends the run, even of a host that has no call open: another may be waiting for its frames.
    const breaks = crew.members.map(({ agent }) => crew.breaksWith(agent));
    this.watchdog = setInterval(() => {
      for (const member of crew.members) {
        const broken = crew.breaksWith(member.agent) !== breaks[member.hostIndex];
        this.failure ??= crew.death(member) ?? (broken ? crew.interruption(member.host) : undefined);
      }
      if (this.failure) this.abort(this.failure);
    }, 100);
  }

  async advance(untilNs: number): Promise<ClusterStatus> {
    this.untilNs = untilNs;
    for (;;) {
      const next = this.standings.map(({ status, mailDueNs }) => Math.min(status.nextEventNs ?? Infinity, mailDueNs));
      const [firstNs = Infinity, secondNs = Infinity, thirdNs = Infinity] = next.toSorted((a, b) => a - b);
      if (firstNs >= untilNs) break;
      const pair = this.pairAhead(next, secondNs, Math.min(untilNs, thirdNs));
      if (pair !== undefined) {
        const endNs = Math.min(untilNs, thirdNs + this.lookaheadNs);
        const [one, other] = pair.map(({ member: { hostIndex } }) => ({
          hostIndex,
          nextNs: next[hostIndex] as number,
        }));
        await this.all([this.open(pair[0], endNs, other), this.open(pair[1], endNs, one)]);
        continue;
      }
      const windows = this.standings.flatMap((standing, index) => {
        const nextNs = next[index] as number;
        const endNs = Math.min(untilNs, (nextNs === firstNs ? secondNs : firstNs) + this.lookaheadNs);
        return nextNs < endNs ? this.open(standing, endNs) : [];
      });
      await this.all(windows);
    }
    const total = (key: keyof ClusterStatus): number =>
      this.standings.reduce((sum, { status }) => sum + status[key], 0);
    return { finishedWorkloads: total('finishedWorkloads'), framesUnderWay: total('framesUnderWay') };
  }

  async amend(faults: readonly FaultPlan[]): Promise<void> {
    await this.all(
      this.standings.map(async (standing) => {
        standing.status = await this.crew.call(standing.member, 'amend', { faults });
      }),
    );
  }

  async endMeasurement(atNs: number): Promise<void> {
    await this.all(
      this.standings.map(async (standing) => {
        await this.crew.call(standing.member, 'end', { atNs });
        standing.status = await this.crew.call(standing.member, 'status', null);
      }),
    );
  }

  snapshot(): Promise<Books> {
    return this.gather((member) => this.crew.call(member, 'snapshot', { atNs: this.untilNs }));
  }

  close(): Promise<Books> {
    return this.gather((member) => this.crew.call(member, 'close', null));
  }

  release(): Promise<void> {
    clearInterval(this.watchdog);
    return this.crew.release();
  }

  /** The two earliest hosts, if they are talking and have several windows to themselves. */
  private pairAhead(next: readonly number[], secondNs: number, limitNs: number): [Standing, Standing] | undefined {
    if (limitNs - secondNs < LEAST_PAIRED_WINDOWS * this.lookaheadNs || secondNs === Infinity) return undefined;
    const [one, other] = this.standings.filter((_, index) => (next[index] as number) <= secondNs) as [
      Standing,
      Standing,
    ];
    return one.awaited.has(other.member.hostIndex) || other.awaited.has(one.member.hostIndex)
      ? [one, other]
      : undefined;
  }

  private async open(standing: Standing, untilNs: number, partner?: ArgsOf<'window'>['partner']): Promise<void> {
    const awaited = [...standing.awaited];
    standing.awaited.clear();
    standing.mailDueNs = Infinity;
    const { dispatches, ...status } = await this.crew.call(standing.member, 'window', { untilNs, awaited, partner });
    standing.status = status;
    for (const { hostIndex, batch, dueNs } of dispatches) {
      const receiver = this.standings[hostIndex] as Standing;
      receiver.awaited.set(standing.member.hostIndex, batch);
      receiver.mailDueNs = Math.min(receiver.mailDueNs, dueNs);
    }
  }

  private async gather(ask: (member: Member) => Promise<HostBooks>): Promise<Books> {
    return { reports: (await this.all(this.crew.members.map(ask))).flatMap(({ reports }) => reports) };
  }

  private all<Answer>(calls: readonly Promise<Answer>[]): Promise<Answer[]> {
    return new Promise((resolve, reject) => {
      this.abort = reject;
      Promise.all(calls).then(resolve, reject);
      if (this.failure) reject(this.failure);
    });
  }
}
