import type { FaultPlan } from '../../emulator/faults/schedule.js';
import { Conflict, Failure, messageOf } from '../system/failure.js';
import { type Alarm, alarm } from '../system/waiting.js';
import type { ContainerActions } from './container-actions.js';
import type { Hold, Journal } from './journal.js';
import type { Outside } from './live-run.js';

const RETRY_MS = 1000;

const ACTIONS: Readonly<Record<string, Hold['action']>> = {
  'container-kill': 'kill',
  'container-restart': 'kill',
  'broker-outage': 'kill',
  'container-pause': 'pause',
  'container-disconnect': 'disconnect',
  netem: 'netem',
};

/** The faults on a cluster's containers. Each is in the journal before it is applied, and until it is undone. */
export class Holds {
  /** The controller is about to stop, and leaves the holds that have a time to the next. */
  closing = false;
  private readonly alarms = new Map<string, Alarm>();
  /** Docker is asked for one change at a time. */
  private latest: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly actions: ContainerActions,
    private readonly journal: Journal,
    private readonly warn: (message: string) => void,
  ) {}

  /** Takes over those of an earlier controller. One without a time ended with its run. */
  resume(): void {
    for (const { owner, untilMs = 0 } of this.journal.entries.holds) this.releaseIn(owner, untilMs - Date.now());
  }

  /** `agents` has the agent of each host. */
  of(runId: string, agents: Readonly<Record<string, string>>): Outside {
    const find = ({ options }: FaultPlan): Promise<string> => {
      const host = (options.host ?? (options.from as readonly string[] | undefined)?.[0]) as string | undefined;
      return this.actions.find(host === undefined ? undefined : (agents[host] ?? host));
    };
    return {
      check: (faults) =>
        this.inTurn(async () => {
          const distinct = new Map(faults.map((fault) => [JSON.stringify(fault.options), fault]));
          for (const fault of distinct.values()) {
            const id = await find(fault);
            if (fault.type === 'netem') await this.actions.checkNetem(id, fault.options.netem as string);
          }
        }),
      begin: (fault, lengthMs) => {
        const untilMs = Date.now() + lengthMs;
        return this.inTurn(async () => this.take(`${runId} ${fault.name}`, await find(fault), fault, untilMs));
      },
      end: ({ name }) => this.release(`${runId} ${name}`),
      endAll: () => this.releaseAll(runId),
    };
  }

  private async releaseAll(runId: string): Promise<void> {
    await this.latest;
    for (const { owner, untilMs } of this.journal.entries.holds) {
      if (owner.startsWith(`${runId} `) && !(this.closing && untilMs !== undefined)) await this.release(owner);
    }
  }

  private async take(owner: string, container: string, { type, options }: FaultPlan, untilMs: number): Promise<void> {
    const { journal, actions } = this;
    const action = ACTIONS[type] as Hold['action'];
    const earlier = journal.entries.holds.find((each) => each.container === container && each.action === action);
    const hold: Hold = {
      owner,
      container,
      action,
      ...(action === 'disconnect' && { networks: earlier?.networks ?? (await actions.networksOf(container)) }),
      ...(action === 'netem' && { netem: options.netem as string }),
      ...(untilMs !== Infinity && { untilMs }),
    };
    await journal.write({ holds: [...journal.entries.holds, hold] });
    if (untilMs !== Infinity) this.releaseIn(owner, untilMs - Date.now());
    await actions.apply(hold, journal.entries.holds);
  }

  /** It goes on trying if Docker does not answer. */
  private release(owner: string): Promise<void> {
    this.alarms.get(owner)?.cancel();
    this.alarms.delete(owner);
    const { journal } = this;
    return this.inTurn(async () => {
      const hold = journal.entries.holds.find((each) => each.owner === owner);
      if (hold === undefined) return;
      const holds = journal.entries.holds.filter((each) => each !== hold);
      await this.actions.apply(hold, holds);
      // A hold that stays in the store is only undone once more.
      await journal.write({ holds }).catch(() => {});
    }).catch((error) => {
      this.warn(`a container's fault could not be undone yet: ${messageOf(error)}`);
      this.releaseIn(owner, RETRY_MS);
    });
  }

  private releaseIn(owner: string, waitMs: number): void {
    this.alarms.set(
      owner,
      alarm(waitMs, () => void this.release(owner)),
    );
  }

  private inTurn(act: () => Promise<void>): Promise<void> {
    const done = this.latest.then(act).catch((error) => {
      throw error instanceof Failure ? error : new Conflict(`Docker refused: ${messageOf(error).trim()}`);
    });
    this.latest = done.catch(() => {});
    return done;
  }
}
