import { createHash } from 'node:crypto';
import { MILLISECOND } from '../../emulator/engine/time.js';
import { formatQuantity } from '../../emulator/engine/units.js';
import { firstOnContainers, needsContainers } from '../../emulator/faults/containers.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import type { Observer } from '../runner/execute.js';
import type { Store, Submission } from '../store/store.js';
import { BadRequest, Conflict, messageOf } from '../system/failure.js';
import type { ContainerActions } from './container-actions.js';
import { Holds } from './holds.js';
import { Journal, type Legacy } from './journal.js';
import { type LiveEntry, type LiveRun, NO_CONTAINERS } from './live-run.js';

interface Attended {
  readonly live: LiveRun;
  /** Of a background run on the real clock: what a fresh start of it is known by. */
  readonly lineage: string | undefined;
}

/** A controller's faults: those of each run under way, and those that must outlast a run or the controller. */
export class Chaos {
  private readonly runs = new Map<string, Attended>();
  private readonly journal: Journal;
  private readonly holds: Holds | undefined;

  /** Without `containers`, faults on containers are refused. */
  constructor(
    store: Store,
    containers: ContainerActions | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.journal = new Journal(store);
    this.holds = containers && new Holds(containers, this.journal, warn);
  }

  async recover(): Promise<void> {
    await this.journal.load().catch((error) => this.warn(`earlier faults are not taken over: ${messageOf(error)}`));
    this.holds?.resume();
  }

  /** Refuses a scenario whose faults cannot be applied here. */
  admit(plans: readonly RunPlan[]): void {
    const fault = this.holds ? undefined : firstOnContainers(plans);
    if (fault) throw new BadRequest(`the fault ${fault.name} ${NO_CONTAINERS}`);
  }

  /** What `execute` needs for a run. `standing` is given for a background run. */
  attend(runId: string, standing: Submission | undefined): Pick<Observer, 'outside' | 'onLive'> {
    return {
      outside: (agents) => agents && this.holds?.of(runId, agents),
      onLive: (live) => {
        const { realClock, variant } = live.plan;
        const text = JSON.stringify([standing, variant]);
        const lineage = standing && realClock && createHash('sha256').update(text).digest('hex');
        this.runs.set(runId, { live, lineage });
        if (lineage) this.inherit(live, lineage);
      },
    };
  }

  /** The runs that end from now on do so because the controller does, so their timed faults stay in the journal. */
  close(): void {
    if (this.holds) this.holds.closing = true;
  }

  /** With `again`, the run may start afresh. */
  async leave(runId: string, again: boolean): Promise<void> {
    const lineage = this.runs.get(runId)?.lineage;
    this.runs.delete(runId);
    if (lineage && !again) await this.bequeath(lineage, []);
  }

  list(runId: string): LiveEntry[] | undefined {
    return this.runs.get(runId)?.live.list();
  }

  add(runId: string, faults: readonly unknown[]): Promise<LiveEntry[]> {
    return this.change(runId, (live) => live.add(faults));
  }

  clear(runId: string, name?: string): Promise<LiveEntry[]> {
    return this.change(runId, (live) => live.clear(name));
  }

  private async change(runId: string, make: (live: LiveRun) => Promise<LiveEntry[]>): Promise<LiveEntry[]> {
    const { live, lineage } = this.runs.get(runId) ?? {};
    if (!live) throw new Conflict('this run is not running, so its faults cannot change');
    const entries = await make(live);
    if (lineage) await this.bequeath(lineage, legaciesOf(live, lineage));
    return entries;
  }

  private async bequeath(lineage: string, own: readonly Legacy[]): Promise<void> {
    const { legacies } = this.journal.entries;
    if (legacies.length + own.length === 0) return;
    const others = legacies.filter(({ run, untilMs }) => run !== lineage && untilMs > Date.now());
    await this.journal
      .write({ legacies: [...others, ...own] })
      .catch((error) => this.warn(`a timed fault will not outlast a restart: ${messageOf(error)}`));
  }

  private inherit(live: LiveRun, lineage: string): void {
    const legacies = this.journal.entries.legacies.filter(({ run }) => run === lineage);
    if (legacies.length === 0) return;
    const inputs = (): unknown[] => {
      const { realClock, warmupNs, durationNs } = live.plan;
      const baseMs = Date.now() + live.msUntil(live.stampNs);
      const offsetNs = (atMs: number): number =>
        Math.max(0, Math.round((atMs - baseMs) * MILLISECOND * (realClock?.speed ?? 1)));
      return legacies.flatMap(({ fault, fromMs, untilMs }) => {
        const [fromNs, untilNs] = [offsetNs(fromMs), offsetNs(untilMs)];
        if (untilNs <= fromNs || live.stampNs + fromNs >= warmupNs + durationNs) return [];
        return { ...fault, at: formatQuantity('time', fromNs), for: formatQuantity('time', untilNs - fromNs) };
      });
    };
    live.add(inputs).catch((error) => this.warn(`earlier faults are not taken over: ${messageOf(error)}`));
  }
}

function legaciesOf(live: LiveRun, run: string): Legacy[] {
  const written = new Map(live.list().map(({ name, fault }) => [name, fault]));
  const wallMs = (atNs: number): number => Math.round(Date.now() + live.msUntil(atNs));
  return live.plan.faults.flatMap((plan) => {
    const { name, startNs, endNs } = plan;
    const fault = written.get(name);
    if (!fault || !plan.live || endNs === undefined || endNs <= live.stampNs || needsContainers(plan)) return [];
    return { run, fault, fromMs: wallMs(startNs), untilMs: wallMs(endNs) };
  });
}
