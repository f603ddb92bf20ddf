import type { OptionValues } from '../../engine/options.js';
import { MICROSECOND } from '../../engine/time.js';
import {
  type Core,
  type Decision,
  defineScheduler,
  type Scheduler,
  type SchedulerHost,
  type SchedulerTimer,
  type Vcpu,
  type Vm,
} from '../scheduler.js';

// Xen's Simple Earliest Deadline First scheduler, after xen/common/sched_sedf.c. Each vCPU stays on one core, and
// has the right to a slice of it in each of its periods. What nobody has a right to is extra time.

const EXTRA_QUANTUM_NS = 500 * MICROSECOND;
/** What WEIGHT_SAFETY leaves of WEIGHT_PERIOD. */
const SAFE_SHARE = 0.95;

const OPTIONS = {
  period: { kind: 'time', default: '100ms', min: '100us', max: '10s', description: 'The period of most VMs.' },
  latencyPeriod: {
    kind: 'time',
    default: '10ms',
    min: '100us',
    max: '10s',
    description: 'The period of latency-sensitive VMs.',
  },
  reserved: {
    kind: 'percent',
    default: '95%',
    max: '100%',
    description: 'How much of each core is given out as slices. With 0%, VMs run only in extra time.',
  },
  extratime: { kind: 'boolean', default: true, description: 'Whether VMs without a cap share the time left over.' },
} as const;

/** sedf_vcpu_info */
interface Reservation {
  readonly vcpu: Vcpu;
  readonly queue: RunQueue;
  /** Its present period, or the next if it has had its slice. */
  releaseNs: number;
  deadlineNs: number;
  /** cputime: how much of that period's slice it has had. */
  usedNs: number;
  /** The share of its period that it forfeited by a short sleep, until a quantum of extra time makes up for it. */
  lostShare: number;
  /** score[EXTRA_UTIL_Q]: the lowest is next for extra time. */
  score: number;
}

/** sedf_cpu_info */
interface RunQueue {
  readonly core: Core;
  readonly members: Reservation[];
  /** The runnable ones, the running one included. Among equals, the first goes first. */
  readonly awake: Reservation[];
  /** Ends an idle spell at the next release. */
  readonly alarm: SchedulerTimer;
  current: Reservation | undefined;
  /** By what right `current` runs, and from when until when. */
  right: 'slice' | 'penalty' | 'extra';
  sinceNs: number;
  untilNs: number;
  /** The share of the core for each unit of weight, and how far caps are scaled down to fit. */
  sharePerWeight: number;
  capScale: number;
}

class Sedf implements Scheduler {
  private readonly queues: readonly RunQueue[];
  private readonly reservations = new Map<Vcpu, Reservation>();
  private readonly vcpuCounts = new Map<Vm, number>();

  constructor(
    private readonly host: SchedulerHost,
    private readonly options: OptionValues<typeof OPTIONS>,
  ) {
    this.queues = host.cores.map((core) => {
      const alarm = host.timer(() => host.reschedule(core));
      const idle = { current: undefined, right: 'extra', sinceNs: 0, untilNs: Infinity } as const;
      return { core, members: [], awake: [], alarm, ...idle, sharePerWeight: 0, capScale: 1 };
    });
  }

  add(vcpu: Vcpu): void {
    const queue = vcpu.affinity
      .map((core) => this.queues[core.index] as RunQueue)
      .reduce((a, b) => (b.members.length < a.members.length ? b : a));
    const reservation = { vcpu, queue, releaseNs: 0, deadlineNs: 0, usedNs: 0, lostShare: 0, score: 0 };
    queue.members.push(reservation);
    this.reservations.set(vcpu, reservation);
    this.vcpuCounts.set(vcpu.vm, (this.vcpuCounts.get(vcpu.vm) ?? 0) + 1);
  }

  remove(vcpu: Vcpu): void {
    const reservation = this.reservations.get(vcpu) as Reservation;
    drop(reservation.queue.members, reservation);
    drop(reservation.queue.awake, reservation);
    this.reservations.delete(vcpu);
    this.vcpuCounts.set(vcpu.vm, (this.vcpuCounts.get(vcpu.vm) as number) - 1);
  }

  /** sedf_wake() */
  wake(vcpu: Vcpu): void {
    const { nowNs } = this.host;
    const waker = this.reservations.get(vcpu) as Reservation;
    const { queue } = waker;
    if (nowNs >= waker.deadlineNs) {
      this.open(waker, nowNs);
    } else if (nowNs >= waker.releaseNs) {
      // Taking the rest of its slice now could make others miss their deadlines.
      this.apportion(queue);
      waker.lostShare = Math.max(0, this.sliceOf(waker) - waker.usedNs) / (waker.deadlineNs - waker.releaseNs);
      this.open(waker, waker.deadlineNs);
    }
    queue.awake.push(waker);
    // should_switch()
    const { current, right } = queue;
    const outranks = right !== 'slice' && waker.lostShare > (right === 'penalty' && current ? current.lostShare : 0);
    if (current === undefined || waker.releaseNs < queue.untilNs || outranks) this.host.reschedule(queue.core);
  }

  /** sedf_do_schedule() */
  schedule(core: Core): Decision | undefined {
    const { nowNs } = this.host;
    const queue = this.queues[core.index] as RunQueue;
    this.apportion(queue);
    if (queue.current !== undefined) this.deschedule(queue.current, queue);

    let earliest: Reservation | undefined;
    let nextReleaseNs = Infinity;
    for (const each of queue.awake) {
      this.catchUp(each);
      if (each.releaseNs > nowNs) nextReleaseNs = Math.min(nextReleaseNs, each.releaseNs);
      else if (
        earliest === undefined ||
        (each.deadlineNs - earliest.deadlineNs || each.releaseNs - earliest.releaseNs) < 0
      )
        earliest = each;
    }
    const next = earliest ?? (nextReleaseNs - nowNs >= EXTRA_QUANTUM_NS ? this.extraFor(queue) : undefined);
    const sliceNs = earliest
      ? Math.min(this.sliceOf(earliest) - earliest.usedNs, nextReleaseNs - nowNs)
      : EXTRA_QUANTUM_NS;
    queue.current = next;
    queue.right = earliest ? 'slice' : next?.lostShare ? 'penalty' : 'extra';
    queue.sinceNs = nowNs;
    queue.untilNs = nowNs + sliceNs;
    if (next === undefined && nextReleaseNs < Infinity) queue.alarm.set(nextReleaseNs);
    else queue.alarm.cancel();
    return next && { vcpu: next.vcpu, sliceNs };
  }

  /** sedf_adjust_weights(), at each use, since weights and caps may change at any time. */
  private apportion(queue: RunQueue): void {
    let [weight, capped] = [0, 0];
    for (const { vcpu } of queue.members) {
      if (vcpu.vm.capPercent > 0) capped += this.capShareOf(vcpu);
      else weight += vcpu.vm.weight;
    }
    queue.capScale = Math.min(1, (weight > 0 ? SAFE_SHARE : 1) / capped);
    queue.sharePerWeight = Math.max(0, this.options.reserved / 100 - capped * queue.capScale) / weight;
  }

  private capShareOf({ vm }: Vcpu): number {
    return vm.capPercent / 100 / (this.vcpuCounts.get(vm) as number);
  }

  private sliceOf({ vcpu, queue, releaseNs, deadlineNs }: Reservation): number {
    const share =
      vcpu.vm.capPercent > 0 ? this.capShareOf(vcpu) * queue.capScale : vcpu.vm.weight * queue.sharePerWeight;
    return Math.round(share * (deadlineNs - releaseNs));
  }

  /** Gives it a period with a fresh slice. */
  private open(reservation: Reservation, releaseNs: number): void {
    const { period, latencyPeriod } = this.options;
    reservation.releaseNs = releaseNs;
    reservation.deadlineNs = releaseNs + (reservation.vcpu.vm.latencySensitive ? latencyPeriod : period);
    reservation.usedNs = 0;
  }

  /** update_queues(): moves on from a period that is over, or whose slice is used up. */
  private catchUp(reservation: Reservation): void {
    const { nowNs } = this.host;
    while (
      reservation.releaseNs <= nowNs &&
      (reservation.deadlineNs <= nowNs || reservation.usedNs >= this.sliceOf(reservation))
    )
      this.open(reservation, reservation.deadlineNs);
  }

  /** desched_edf_dom() and desched_extra_dom() */
  private deschedule(previous: Reservation, queue: RunQueue): void {
    const { runnable, vm } = previous.vcpu;
    if (queue.right === 'slice') {
      previous.usedNs += this.host.nowNs - queue.sinceNs;
      if (previous.usedNs >= this.sliceOf(previous)) this.open(previous, previous.deadlineNs);
    } else if (queue.right === 'penalty') {
      previous.lostShare = 0;
    } else {
      // Scores count from the last one served, so they stay small.
      const { score } = previous;
      for (const each of queue.awake) if (runnable && each.vcpu.vm.capPercent === 0) each.score -= score;
      previous.score = 1 / vm.weight;
    }
    if (runnable && queue.right !== 'extra') return;
    drop(queue.awake, previous);
    if (runnable) queue.awake.push(previous);
  }

  /** sedf_do_extra_schedule(): first those who lost time by sleeping, and then a weighted round robin. */
  private extraFor({ awake }: RunQueue): Reservation | undefined {
    let penalised: Reservation | undefined;
    let next: Reservation | undefined;
    for (const each of awake) {
      if (each.lostShare > (penalised?.lostShare ?? 0)) penalised = each;
      if (this.options.extratime && each.vcpu.vm.capPercent === 0 && each.score < (next?.score ?? Infinity))
        next = each;
    }
    return penalised ?? next;
  }
}

function drop(list: Reservation[], reservation: Reservation): void {
  const index = list.indexOf(reservation);
  if (index >= 0) list.splice(index, 1);
}

export const sedf = defineScheduler({
  type: 'sedf',
  description: "Xen's Simple Earliest Deadline First scheduler, its default before credit.",
  options: OPTIONS,
  create: (host, options) => new Sedf(host, options),
});
