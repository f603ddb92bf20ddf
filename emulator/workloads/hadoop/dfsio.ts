import { rounded } from '../../engine/json.js';
import type { HdfsClient } from '../../storage/hdfs/client.js';
import type { WorkloadFigures } from '../figures.js';
import { summariseJob } from '../hdfs-guest.js';
import { defineWorkload } from '../workload.js';
import { BUFFER, type Done, MAPS, MapJob } from './map-job.js';

/** The files that are done, and the time of their tasks. */
class Pass {
  bytes = 0;
  taskNs = 0;

  /** TestDFSIO's "Throughput mb/sec", but in powers of 1000. It is the rate of one task, and not of all together. */
  get throughputMBps(): number | null {
    return this.taskNs > 0 ? rounded((this.bytes * 1e3) / this.taskNs, 3) : null;
  }
}

export function dfsioPaths(folder: string, files: number): string[] {
  return Array.from({ length: files }, (_, index) => `${folder}/test_io_${index}`);
}

export const dfsio = defineWorkload({
  type: 'dfsio',
  description: "A model of Hadoop's TestDFSIO: each map task reads or writes one file, FOLDER/test_io_N.",
  options: {
    vm: { kind: 'endpoint' },
    folder: { kind: 'text', default: '/io_data' },
    mode: {
      kind: 'choice',
      choices: ['read', 'reread', 'write'],
      default: 'read',
      description: 'reread runs the job twice.',
    },
    files: { kind: 'integer', min: 1, max: 2000, default: 1 },
    size: { kind: 'size', max: '1TiB', default: '128MiB', description: 'Of each file that it writes.' },
    buffer: BUFFER,
    maps: MAPS,
  },
  finite: () => true,
  roles: {
    vm(guest, { folder, mode, files, size, buffer, maps }) {
      const job = new MapJob(guest);
      const paths = dfsioPaths(folder, files);
      const [first, second] = [new Pass(), new Pass()];

      const transfer = (client: HdfsClient, file: string, sized: (sizeBytes: number) => void, then: Done): void => {
        if (mode === 'write') {
          const { replication } = client.node.site.plan;
          const stored = (sizeBytes: number): void => guest.tally.bytes(sizeBytes);
          const listener = { sent() {}, stored, failover: (message: string) => job.failover(message) };
          sized(size);
          return client.write({ path: file, sizeBytes: size, replication }, listener, then);
        }
        job.withFile(
          client,
          file,
          (stream, done) => {
            sized(stream.sizeBytes);
            job.stream(stream, [0, stream.sizeBytes], buffer, (_, next) => next(), done);
          },
          then,
        );
      };
      const run = (pass: Pass, then: Done): void =>
        job.map(
          files,
          maps,
          (index, client, done) => {
            const startNs = guest.nowNs;
            let fileBytes = 0;
            const count: Done = (failure) => {
              if (failure === undefined && job.measuring) {
                pass.bytes += fileBytes;
                pass.taskNs += guest.nowNs - startNs;
              }
              done(failure);
            };
            transfer(client, paths[index] as string, (sizeBytes) => (fileBytes = sizeBytes), count);
          },
          then,
        );
      run(first, (failure) => (failure || mode !== 'reread' ? job.finish(failure) : run(second, job.finish)));

      return () => ({
        bytes: first.bytes + second.bytes,
        throughputMBps: first.throughputMBps,
        rereadMBps: second.throughputMBps,
        failovers: job.failovers,
        ...job.outcome,
      });
    },
  },
  summarise: ({ vm }, _options, warn): WorkloadFigures['dfsio'] => summariseJob(vm, warn),
});
