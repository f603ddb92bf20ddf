import type { Undo } from '../faults/fault.js';
import type { HostParts } from './host-parts.js';

/** Which of a host's VMs are paused or have crashed, and whether the host itself is. Faults may overlap. */
export class Power {
  private readonly outages = new Set<{ readonly target: string; readonly crash: boolean }>();
  private measuring = true;

  constructor(private readonly parts: HostParts) {}

  stop(target: string, crash: boolean): Undo {
    const outage = { target, crash };
    this.outages.add(outage);
    this.apply();
    return () => {
      this.outages.delete(outage);
      this.apply();
    };
  }

  /** Lets everything run, so that the frames inside come to an end. What has crashed stays off the network. */
  endMeasurement(): void {
    this.measuring = false;
    if (this.outages.size > 0) this.apply();
  }

  private apply(): void {
    const { plan, platform, kernels, system, hdfs, gates, site } = this.parts;
    const has = (name: string, crash: boolean): boolean =>
      [...this.outages].some((each) => each.crash === crash && (each.target === name || each.target === plan.name));
    const hostPaused = this.measuring && has(plan.name, false);
    const hostCrashed = has(plan.name, true);
    const stopped = new Set(kernels.map(({ name }) => name).filter((name) => has(name, false) || has(name, true)));
    // The threads of a host that has crashed run on, cut off from everything, so that their queues empty.
    platform.pause((name) => hostPaused || (this.measuring && stopped.has(name)));
    if (system?.apart) system.pause(hostPaused);

    for (const kernel of kernels) {
      const crashed = has(kernel.name, true);
      kernel.onPower?.(crashed ? 'crashed' : this.measuring && stopped.has(kernel.name) ? 'paused' : 'on');
      if (crashed === kernel.crashed) continue;
      if (crashed) {
        kernel.crash(site.ledger.counter(kernel.name, 'fault', 'crash'));
        platform.forget?.(kernel);
      } else {
        kernel.restart();
      }
    }
    if (hostCrashed) this.parts.network?.lose();
    hdfs?.setCrashed(hostCrashed);
    if (hostCrashed) system?.cache.forget();
    for (const gate of gates) gate.set(hostCrashed ? 'crashed' : hostPaused ? 'paused' : 'open');
  }
}
