import type { SchedulerChoice, Tuning, Undo } from '../faults/fault.js';
import type { HostParts } from './host-parts.js';
import type { GuestPlan } from './plan.js';
import { Virtualised } from './platform.js';

/** What a host's settings are while faults have changed them. */
export interface ChangedSettings {
  readonly scheduler: string | undefined;
  readonly vms: readonly Pick<GuestPlan, 'name' | 'latencySensitive' | 'ackOffload' | 'sendOffload'>[];
}

/** The scheduler and the VMs' settings, as faults have changed them. The latest change that has not ended counts. */
export class Settings {
  private readonly schedulers: SchedulerChoice[] = [];
  private readonly tunings: (Tuning & { readonly vm: string })[] = [];

  constructor(private readonly parts: HostParts) {}

  get changed(): ChangedSettings | undefined {
    if (this.schedulers.length + this.tunings.length === 0) return undefined;
    const vms = this.parts.plan.guests.map((guest) => {
      const { name, latencySensitive, ackOffload, sendOffload } = this.tuned(guest);
      return { name, latencySensitive, ackOffload, sendOffload };
    });
    return { scheduler: this.schedulers.at(-1)?.type, vms };
  }

  setScheduler(scheduler: SchedulerChoice): Undo {
    return this.stack(this.schedulers, { ...scheduler });
  }

  tune(vm: string, tuning: Tuning): Undo {
    return this.stack(this.tunings, { ...tuning, vm });
  }

  private stack<Change>(changes: Change[], change: Change): Undo {
    changes.push(change);
    this.apply();
    return () => {
      changes.splice(changes.indexOf(change), 1);
      this.apply();
    };
  }

  private apply(): void {
    const { platform, registry, kernels, plan } = this.parts;
    const chosen = this.schedulers.at(-1);
    if (platform instanceof Virtualised) platform.override(chosen, chosen && registry.scheduler(chosen.type));
    for (const guest of plan.guests) {
      const kernel = kernels.find(({ name }) => name === guest.name);
      // It has migrated.
      if (kernel === undefined) continue;
      const tuned = this.tuned(guest);
      kernel.setAckPath(tuned.ackOffload === 'backlog', tuned.tcp.prequeue);
      platform.tune?.(kernel, tuned);
    }
  }

  private tuned(guest: GuestPlan): GuestPlan {
    const { platform, registry, plan } = this.parts;
    const latest = <Key extends keyof Tuning>(key: Key): Tuning[Key] =>
      this.tunings.findLast((each) => each.vm === guest.name && each[key] !== undefined)?.[key];
    // vTurbo's patch of the guest comes and goes with its turbo cores.
    const plannedTurbo = plan.scheduler && registry.scheduler(plan.scheduler.type).turboCores !== undefined;
    const follows = platform.turbo !== plannedTurbo && guest.ackOffload !== 'vsnoop' && !guest.linux;
    const ackOffload = latest('ackOffload') ?? (follows ? (platform.turbo ? 'backlog' : 'none') : guest.ackOffload);
    const samePath = (ackOffload === 'backlog') === (guest.ackOffload === 'backlog');
    return {
      ...guest,
      weight: latest('weight') ?? guest.weight,
      capPercent: latest('capPercent') ?? guest.capPercent,
      latencySensitive: latest('latencySensitive') ?? guest.latencySensitive,
      ackOffload,
      sendOffload: latest('sendOffload') ?? guest.sendOffload,
      tcp: { ...guest.tcp, prequeue: samePath ? guest.tcp.prequeue : ackOffload !== 'backlog' },
    };
  }
}
