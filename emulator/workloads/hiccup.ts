import { Histogram } from '../engine/histogram.js';
import { SECOND } from '../engine/time.js';
import type { WorkloadFigures } from './figures.js';
import { defineWorkload } from './workload.js';

export const hiccup = defineWorkload({
  type: 'hiccup',
  description: 'A thread that spins on the clock, and notes each time that it was kept from running.',
  options: {
    vm: { kind: 'endpoint' },
    resolution: { kind: 'time', default: '100us', min: '10us', max: '1s', description: 'Shorter waits are left out.' },
  },
  roles: {
    vm(guest, { resolution }) {
      const thread = guest.thread();
      const waits = new Histogram();
      const stepCycles = (resolution * guest.frequencyHz) / SECOND;

      const step = (): void => {
        const dueNs = guest.nowNs + resolution;
        thread.compute(stepCycles, () => {
          // It stays a busy neighbour while the last frames land.
          if (guest.endedNs !== undefined) return thread.compute(Infinity, () => {});
          if (guest.nowNs - dueNs >= resolution) {
            waits.record(guest.nowNs - dueNs);
            guest.tally.latency(dueNs);
          }
          step();
        });
      };
      // It starts in the middle of a wait, most likely, and only a whole one counts.
      thread.compute(1, step);
      return (): WorkloadFigures['hiccup'] => ({ waits: waits.count, waitMs: waits.distributionMs() });
    },
  },
});
