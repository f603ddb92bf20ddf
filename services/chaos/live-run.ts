import { unknownName } from '../../emulator/engine/suggest.js';
import { MILLISECOND } from '../../emulator/engine/time.js';
import { needsContainers } from '../../emulator/faults/containers.js';
import { type FaultPlan, happens } from '../../emulator/faults/schedule.js';
import type { Registry } from '../../emulator/host/registry.js';
import { entryOf, type FaultEntry } from '../../emulator/run/timeline.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { faultField } from '../../emulator/scenario/fault-schema.js';
import { keyOf, type Mistake, type Path, ScenarioError } from '../../emulator/scenario/problem.js';
import { resolveFaults } from '../../emulator/scenario/resolve-faults.js';
import type { PlacedCluster } from '../runner/placement.js';
import { Conflict, Failure, messageOf, NotFound } from '../system/failure.js';
import { type Alarm, alarm } from '../system/waiting.js';

/** Carries out one run's faults on real containers. */
export interface Outside {
  /** Rejects if one of them cannot be done. */
  check(faults: readonly FaultPlan[]): Promise<void>;
  /** It ends by itself after `lengthMs` of wall time. */
  begin(fault: FaultPlan, lengthMs: number): Promise<void>;
  end(fault: FaultPlan): Promise<void>;
  endAll(): Promise<void>;
}

export const NO_CONTAINERS =
  'acts on a real container, which takes a controller that may use Docker: see "Containers" in docs/chaos.md. ' +
  'The model has crash, pause and partition, and netem with "engine: model"';

export interface LiveEntry extends FaultEntry {
  readonly state: 'scheduled' | 'active' | 'ended';
}

/** A run under way, as those who add and clear its faults see it. Each change is stamped with model time. */
export class LiveRun {
  /** The run's own list, which its result is made from. */
  private readonly faults: FaultPlan[];
  /** What waits for the hosts to stand at one instant. */
  private waiting: (() => Promise<void>)[] = [];
  /** Changes are made one at a time. */
  private latest: Promise<unknown> = Promise.resolve();
  private readonly alarms = new Map<string, Alarm>();
  private checkpointNs = 0;
  private ended = false;
  private failure: Failure | undefined = undefined;

  /** It changes `plan.faults`, so no other run may share that list. */
  constructor(
    readonly plan: RunPlan,
    private readonly registry: Registry,
    private readonly cluster: PlacedCluster,
    private readonly outside: Outside | undefined,
  ) {
    this.faults = plan.faults as FaultPlan[];
  }

  /** The model time of a change that is made now. Faults begin no sooner than the measured time. */
  get stampNs(): number {
    return Math.max(this.nowNs, this.plan.warmupNs);
  }

  /** The wall time until a model time, on the real clock. */
  msUntil(atNs: number): number {
    return (atNs - this.nowNs) / MILLISECOND / (this.plan.realClock?.speed ?? 1);
  }

  list(): LiveEntry[] {
    return this.entriesOf(this.faults.filter(happens).sort((a, b) => a.startNs - b.startNs));
  }

  /** Takes faults as a scenario has them, with `at` counted from now: all of them, or none. */
  add(inputs: readonly unknown[] | (() => readonly unknown[])): Promise<LiveEntry[]> {
    return this.change(async () => {
      const resolve = (): FaultPlan[] => this.resolve(typeof inputs === 'function' ? inputs() : inputs);
      // Asking Docker takes time, so the stamp comes after it.
      await this.checkOutside(resolve());
      const faults = resolve();
      const { stampNs } = this;
      const real = faults.filter(needsContainers);
      const due = real.filter(({ startNs }) => startNs <= this.nowNs);
      await this.beginAll(due);
      for (const fault of real) if (!due.includes(fault)) this.schedule(fault);
      this.faults.push(...faults);
      const told = this.cluster.amend(faults);
      // A host that has just been cut off does not answer, and the run's own polls report that.
      if (due.length > 0) Promise.resolve(told).catch(() => {});
      else await told;
      return this.entriesOf(faults, stampNs);
    });
  }

  /** Ends a fault, a random schedule, or with no name all, and calls off those that have not begun. */
  clear(name?: string): Promise<LiveEntry[]> {
    return this.change(async () => {
      const { faults, stampNs } = this;
      const named = faults.filter((fault) => name === undefined || fault.name === name || fault.group === name);
      if (name !== undefined && named.length === 0) {
        const known = [...new Set(faults.map((fault) => fault.group ?? fault.name))];
        throw new NotFound(known.length > 0 ? unknownName('fault', name, known) : 'this run has no fault');
      }
      const open = named.filter((fault) => happens(fault) && (fault.endNs ?? Infinity) > stampNs);
      const cleared = open.map((fault) => ({ ...fault, endNs: Math.max(fault.startNs, stampNs) }));
      for (const [index, fault] of open.entries()) faults[faults.indexOf(fault)] = cleared[index] as FaultPlan;
      for (const fault of cleared) this.alarms.get(fault.name)?.cancel();
      // The hosts cannot hear of it while the broker is down.
      for (const fault of cleared.filter(needsContainers)) await this.outside?.end(fault);
      await this.cluster.amend(cleared);
      return this.entriesOf(cleared, Infinity);
    });
  }

  /** Sets the alarms of the scenario's own faults on containers. */
  async start(): Promise<void> {
    const real = this.faults.filter(needsContainers);
    await this.checkOutside(real);
    for (const fault of real) this.schedule(fault);
  }

  /** The hosts stand at `nowNs`. */
  async checkpoint(nowNs: number): Promise<void> {
    if (this.failure) throw this.failure;
    this.checkpointNs = nowNs;
    while (this.waiting.length > 0) for (const act of this.waiting.splice(0)) await act();
  }

  /** The measured time is over. */
  async end(): Promise<void> {
    this.ended = true;
    for (const each of this.alarms.values()) each.cancel();
    for (const act of this.waiting.splice(0)) await act();
    await this.latest;
  }

  /** The variant is over, and the next must find its containers whole. */
  async release(): Promise<void> {
    await this.end();
    await this.outside?.endAll();
  }

  private get nowNs(): number {
    return this.cluster.soonestNs ?? this.checkpointNs;
  }

  private change<Answer>(make: () => Promise<Answer>): Promise<Answer> {
    const act = (): Promise<Answer> => {
      const lastNs = this.plan.warmupNs + this.plan.durationNs;
      if (this.ended || this.stampNs >= lastNs) return Promise.reject(new Conflict('this run has reached its end'));
      return make();
    };
    if (this.cluster.soonestNs !== undefined || this.ended) {
      const answer = this.latest.then(act);
      this.latest = answer.catch(() => {});
      return answer;
    }
    return new Promise((resolve, reject) => this.waiting.push(() => act().then(resolve, reject)));
  }

  private resolve(inputs: readonly unknown[]): FaultPlan[] {
    const mistakes: Mistake[] = [];
    const parsed = inputs.flatMap((input, index) => {
      const { data, error } = faultField(this.registry).safeParse(input);
      for (const { path, message } of error?.issues ?? []) mistakes.push({ path: [index, ...(path as Path)], message });
      return data ?? [];
    });
    const faults = mistakes.length > 0 ? [] : resolveFaults(parsed, this.plan, this.stampNs, this.registry, mistakes);
    if (mistakes.length === 0) return faults.map((fault) => ({ ...fault, live: true }));
    throw new ScenarioError(
      mistakes.map(({ path, message }) => ({
        source: 'fault',
        key: keyOf(inputs.length > 1 ? path : path.slice(1)),
        message,
      })),
    );
  }

  private async checkOutside(faults: readonly FaultPlan[]): Promise<void> {
    const real = faults.filter(needsContainers);
    if (real.length === 0) return;
    if (!this.outside) throw new Conflict(`the fault ${real[0]?.name} ${NO_CONTAINERS}`);
    await this.outside.check(real);
  }

  private async beginAll(faults: readonly FaultPlan[]): Promise<void> {
    try {
      for (const fault of faults) await this.begin(fault);
    } catch (error) {
      for (const fault of faults) await this.outside?.end(fault);
      throw error;
    }
  }

  private async begin(fault: FaultPlan): Promise<void> {
    await this.outside?.begin(fault, this.msUntil(fault.endNs ?? Infinity));
  }

  /** A fault that did not happen must not stand in a result as if it had, so its failure ends the run. */
  private schedule(fault: FaultPlan): void {
    const fail = (error: unknown): void => {
      this.failure ??= new Failure(`the fault ${fault.name} could not be applied: ${messageOf(error)}`);
    };
    const ring = (): void => {
      this.latest = Promise.all([this.latest, this.begin(fault).catch(fail)]);
    };
    this.alarms.set(fault.name, alarm(this.msUntil(fault.startNs), ring));
  }

  private entriesOf(faults: readonly FaultPlan[], atNs = this.nowNs): LiveEntry[] {
    return faults.map((fault) => {
      const entry = entryOf(fault, this.plan, this.registry, atNs);
      return { ...entry, state: entry.endMs !== undefined ? 'ended' : fault.startNs <= atNs ? 'active' : 'scheduled' };
    });
  }
}
