import { MICROSECOND, MILLISECOND } from '../../engine/time.js';
import {
  type Core,
  type Decision,
  defineScheduler,
  type Scheduler,
  type SchedulerHost,
  type Vcpu,
} from '../scheduler.js';

// Linux's Completely Fair Scheduler, after kernel/sched/fair.c in 3.12. Its tasks are vCPUs and the host's own threads.

/** For one CPU. Each grows with the logarithm of the cores, up to eight of them. */
const LATENCY_NS = 6 * MILLISECOND;
const MIN_GRANULARITY_NS = 750 * MICROSECOND;
const WAKEUP_GRANULARITY_NS = MILLISECOND;
/** CONFIG_HZ=250. Without HRTICK, a slice ends only at a tick. */
const TICK_NS = 4 * MILLISECOND;
/** sched_migration_cost: a task that ran this lately is cache-hot, and a core that idles for less does not balance. */
const MIGRATION_COST_NS = 500 * MICROSECOND;
/** The weight that stands for nice 0. */
export const NICE_0_WEIGHT = 256;

interface Entity {
  readonly vcpu: Vcpu;
  vruntimeNs: number;
  /** Where it is queued, or where it last ran. */
  queue: RunQueue;
  /** exec_start: when it last ran. */
  ranNs: number;
}

/** cfs_rq */
class RunQueue {
  readonly waiting: Entity[] = [];
  current: Entity | undefined = undefined;
  minVruntimeNs = 0;
  /** How long `current` has run since it was picked, as of `updatedNs`. */
  turnNs = 0;
  updatedNs = 0;
  /** A waker has earned the core. */
  preempted = false;
  /** idle_stamp and avg_idle */
  idleSinceNs: number | undefined = undefined;
  meanIdleNs = 2 * MIGRATION_COST_NS;

  constructor(readonly core: Core) {}

  get runnable(): number {
    return this.waiting.length + (this.current?.vcpu.runnable ? 1 : 0);
  }

  get load(): number {
    const running = this.current?.vcpu.runnable ? this.current.vcpu.vm.weight : 0;
    return this.waiting.reduce((sum, { vcpu }) => sum + vcpu.vm.weight, running);
  }

  get leftmost(): Entity | undefined {
    let least: Entity | undefined;
    for (const entity of this.waiting) if (least === undefined || entity.vruntimeNs < least.vruntimeNs) least = entity;
    return least;
  }

  /** update_curr() */
  update(nowNs: number): void {
    const { current } = this;
    const ranNs = nowNs - this.updatedNs;
    this.updatedNs = nowNs;
    if (current === undefined) return;
    current.ranNs = nowNs;
    this.turnNs += ranNs;
    current.vruntimeNs += (ranNs * NICE_0_WEIGHT) / current.vcpu.vm.weight;
    const leastNs = Math.min(current.vruntimeNs, this.leftmost?.vruntimeNs ?? Infinity);
    if (leastNs > this.minVruntimeNs) this.minVruntimeNs = leastNs;
  }

  /** As ttwu_do_wakeup() */
  endIdling(nowNs: number): void {
    if (this.idleSinceNs === undefined) return;
    const [idleNs, mostNs] = [nowNs - this.idleSinceNs, 2 * MIGRATION_COST_NS];
    this.meanIdleNs = idleNs > mostNs ? mostNs : this.meanIdleNs + (idleNs - this.meanIdleNs) / 8;
    this.idleSinceNs = undefined;
  }

  /** A task that moves keeps its lead or its lag. */
  enqueue(entity: Entity): void {
    entity.vruntimeNs += this.minVruntimeNs - entity.queue.minVruntimeNs;
    entity.queue = this;
    this.waiting.push(entity);
  }

  dequeue(entity: Entity): void {
    const index = this.waiting.indexOf(entity);
    if (index >= 0) this.waiting.splice(index, 1);
  }
}

class Cfs implements Scheduler {
  private readonly queues: readonly RunQueue[];
  private readonly entities = new Map<Vcpu, Entity>();
  private readonly scale: number;

  constructor(private readonly host: SchedulerHost) {
    this.queues = host.cores.map((core) => new RunQueue(core));
    this.scale = 1 + Math.floor(Math.log2(Math.min(host.cores.length, 8)));
  }

  add(vcpu: Vcpu): void {
    const queue = this.queueOf(vcpu.affinity[this.entities.size % vcpu.affinity.length] as Core);
    this.entities.set(vcpu, { vcpu, vruntimeNs: queue.minVruntimeNs, queue, ranNs: -Infinity });
  }

  remove(vcpu: Vcpu): void {
    const entity = this.entities.get(vcpu) as Entity;
    entity.queue.dequeue(entity);
    this.entities.delete(vcpu);
  }

  wake(vcpu: Vcpu): void {
    const entity = this.entities.get(vcpu) as Entity;
    const queue = this.idleSibling(entity);
    queue.update(this.host.nowNs);
    entity.queue.dequeue(entity);
    queue.enqueue(entity);
    queue.endIdling(this.host.nowNs);
    // place_entity(): a sleeper keeps at most half a period of credit.
    entity.vruntimeNs = Math.max(entity.vruntimeNs, queue.minVruntimeNs - (this.scale * LATENCY_NS) / 2);
    const marginNs = (this.scale * WAKEUP_GRANULARITY_NS * NICE_0_WEIGHT) / vcpu.vm.weight;
    if (queue.current !== undefined && queue.current.vruntimeNs - entity.vruntimeNs > marginNs) queue.preempted = true;
    this.host.reschedule(queue.core);
  }

  schedule(core: Core): Decision | undefined {
    const { nowNs } = this.host;
    const queue = this.queueOf(core);
    const tick = nowNs % TICK_NS === 0;
    queue.update(nowNs);
    const { current } = queue;
    if (current === undefined || !current.vcpu.runnable || queue.preempted || (tick && this.spent(queue, current))) {
      this.pickNext(queue);
    }
    if (tick) this.shed(queue);
    if (queue.current === undefined) return undefined;
    // A task that is alone on its core needs no tick.
    return { vcpu: queue.current.vcpu, sliceNs: queue.waiting.length > 0 ? TICK_NS - (nowNs % TICK_NS) : Infinity };
  }

  private queueOf(core: Core): RunQueue {
    return this.queues[core.index] as RunQueue;
  }

  /** select_idle_sibling(): the core that it last ran on, unless that is busy and another is idle. */
  private idleSibling({ vcpu, queue }: Entity): RunQueue {
    if (queue.runnable === 0) return queue;
    for (const core of vcpu.affinity) if (this.queueOf(core).runnable === 0) return this.queueOf(core);
    return queue;
  }

  /** check_preempt_tick() */
  private spent(queue: RunQueue, current: Entity): boolean {
    const granularityNs = this.scale * MIN_GRANULARITY_NS;
    const periodNs = Math.max(this.scale * LATENCY_NS, queue.runnable * granularityNs);
    const sliceNs = (periodNs * current.vcpu.vm.weight) / queue.load;
    const leadNs = current.vruntimeNs - (queue.leftmost?.vruntimeNs ?? Infinity);
    return queue.turnNs > sliceNs || (queue.turnNs >= granularityNs && leadNs > sliceNs);
  }

  private pickNext(queue: RunQueue): void {
    if (queue.current?.vcpu.runnable) queue.waiting.push(queue.current);
    if (queue.waiting.length === 0) this.pull(queue);
    queue.current = queue.leftmost;
    if (queue.current !== undefined) queue.dequeue(queue.current);
    queue.turnNs = 0;
    queue.preempted = false;
  }

  /** idle_balance(): a core that runs dry takes a waiting task from the busiest one, unless that is cache-hot. */
  private pull(idle: RunQueue): void {
    const { nowNs } = this.host;
    idle.idleSinceNs ??= nowNs;
    if (idle.meanIdleNs < MIGRATION_COST_NS) return;
    const movable = ({ vcpu, ranNs }: Entity): boolean =>
      nowNs - ranNs >= MIGRATION_COST_NS && vcpu.affinity.includes(idle.core);
    let taken: Entity | undefined;
    for (const queue of this.queues) {
      if (queue.runnable < 2 || (taken !== undefined && queue.load <= taken.queue.load)) continue;
      taken = queue.waiting.find(movable) ?? taken;
    }
    if (taken === undefined) return;
    taken.queue.dequeue(taken);
    idle.enqueue(taken);
    idle.idleSinceNs = undefined;
  }

  /** load_balance(), seen from the busy core, since idle ones have no tick: a task moves if that evens the loads. */
  private shed(queue: RunQueue): void {
    for (const entity of queue.waiting) {
      const { affinity, vm, core } = entity.vcpu;
      const lightest = affinity.map((each) => this.queueOf(each)).reduce((a, b) => (b.load < a.load ? b : a));
      if (core !== undefined || queue.load - lightest.load <= vm.weight) continue;
      queue.dequeue(entity);
      lightest.update(this.host.nowNs);
      lightest.enqueue(entity);
      lightest.idleSinceNs = undefined;
      this.host.reschedule(lightest.core);
      return;
    }
  }
}

export const cfs = defineScheduler({
  type: 'cfs',
  description: "Linux's CFS. It makes the host a KVM host, whose I/O threads compete with the vCPUs for its cores.",
  create: (host) => new Cfs(host),
});
