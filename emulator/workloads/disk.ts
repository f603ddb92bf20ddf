import { rounded } from '../engine/json.js';
import type { WorkloadFigures } from './figures.js';
import { defineWorkload } from './workload.js';

/** Deals each number below `count` once, by Fisher and Yates. It stores only the places that it has disturbed. */
function shuffle(count: number, random: () => number): () => number {
  const moved = new Map<number, number>();
  let left = count;
  return () => {
    const place = Math.floor(random() * left--);
    const drawn = moved.get(place) ?? place;
    moved.set(place, moved.get(left) ?? left);
    moved.delete(left);
    return drawn;
  };
}

export const disk = defineWorkload({
  type: 'disk',
  description: 'One thread that reads or writes a file record by record, as IOzone does.',
  options: {
    vm: { kind: 'endpoint' },
    mode: {
      kind: 'choice',
      choices: ['write', 'read', 'reread', 'random-read'],
      default: 'write',
      description: 'reread times the second of two passes.',
    },
    size: { kind: 'size', default: '1GiB', min: '1B', max: '1TiB', description: 'The file.' },
    record: { kind: 'size', default: '1MiB', min: '1B', description: 'Each call.' },
    sync: {
      kind: 'boolean',
      default: true,
      description: "A write ends with fsync and counts its time, as with IOzone's -e.",
    },
  },
  finite: () => true,
  roles: {
    vm(guest, { mode, size, record, sync }) {
      const thread = guest.thread();
      const file = guest.file(size);
      const shuffled = mode === 'random-read' ? shuffle(Math.floor(size / record), () => guest.random()) : undefined;
      let timed = mode !== 'reread';
      let startNs = guest.nowNs;
      let finishedNs: number | undefined;
      let bytes = 0;

      const finish = (): void => {
        if (guest.endedNs !== undefined) return;
        finishedNs = guest.nowNs;
        guest.finish();
      };
      const step = (): void => {
        const sizeBytes = Math.min(record, size - bytes);
        const offset = shuffled && sizeBytes === record ? record * shuffled() : bytes;
        file[mode === 'write' ? 'write' : 'read'](thread, offset, sizeBytes, () => {
          if (guest.endedNs !== undefined) return;
          bytes += sizeBytes;
          guest.tally.bytes(sizeBytes);
          if (bytes === size && !timed) [timed, startNs, bytes] = [true, guest.nowNs, 0];
          if (bytes < size) step();
          else if (mode === 'write' && sync) file.sync(thread, finish);
          else finish();
        });
      };
      step();

      return () => {
        const elapsedNs = timed ? (finishedNs ?? guest.endedNs ?? guest.nowNs) - startNs : 0;
        return {
          bytes: timed ? bytes : 0,
          throughputMBps: elapsedNs > 0 && bytes > 0 ? rounded((bytes * 1e3) / elapsedNs, 3) : null,
          completed: finishedNs !== undefined,
        };
      };
    },
  },
  summarise({ vm }, { mode }, warn): WorkloadFigures['disk'] {
    const cached = mode === 'write' ? ', so its throughput counts data that was only in the page cache' : '';
    if (!vm.completed) warn(`the run ended before it did${cached}: raise the duration`);
    return vm;
  },
});
