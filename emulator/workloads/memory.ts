import { rounded } from '../engine/json.js';
import type { WorkloadFigures } from './figures.js';
import { defineWorkload } from './workload.js';

/** Progress is counted in steps of this many bytes, a fraction of a millisecond each. */
const STEP_BYTES = 2 ** 20;

export const memory = defineWorkload({
  type: 'memory',
  description: "STREAM's copy kernel on one thread.",
  options: {
    vm: { kind: 'endpoint' },
    workingSet: { kind: 'size', min: '64B', optional: true, description: 'Both arrays. Default: the whole cache.' },
    size: { kind: 'size', min: '1B', optional: true, description: 'Stop after moving this much.' },
  },
  finite: ({ size }) => size !== undefined,
  roles: {
    vm(guest, { workingSet = guest.cacheBytes, size = Infinity }) {
      const thread = guest.thread({ workingSetBytes: workingSet });
      const startNs = guest.nowNs;
      let finishedNs: number | undefined;
      let bytes = 0;

      const step = (): void => {
        const stepBytes = Math.min(STEP_BYTES, size - bytes);
        thread.compute(stepBytes * guest.copyCyclesPerByte, () => {
          if (guest.endedNs === undefined) bytes += stepBytes;
          guest.tally.bytes(stepBytes);
          if (bytes === size) {
            finishedNs = guest.nowNs;
            guest.finish();
          } else if (guest.endedNs === undefined) {
            step();
          } else {
            // It stays a busy neighbour while the last frames land, but counts no more.
            thread.compute(Infinity, () => {});
          }
        });
      };
      step();

      return (): WorkloadFigures['memory'] => {
        const elapsedNs = (finishedNs ?? guest.endedNs ?? guest.nowNs) - startNs;
        return { bytes, throughputMBps: elapsedNs > 0 ? rounded((bytes * 1e3) / elapsedNs, 3) : null };
      };
    },
  },
});
