import type { WorkloadFigures } from './figures.js';
import { Job, summariseJob } from './hdfs-guest.js';
import { defineWorkload } from './workload.js';

export const hdfsWrite = defineWorkload({
  type: 'hdfs-write',
  description: 'One thread that writes a new file of seeded content to HDFS.',
  options: {
    vm: { kind: 'endpoint' },
    path: { kind: 'text' },
    size: { kind: 'size', max: '1TiB' },
    replication: { kind: 'integer', min: 1, optional: true, description: 'Default: hdfs.replication.' },
  },
  finite: () => true,
  roles: {
    vm(guest, { path, size, replication }) {
      const job = new Job(guest);
      const { plan, media } = job.client.node.site;
      const hash = media?.sha256();
      let bytes = 0;
      let replicas: number | null = null;
      job.client.write(
        { path, sizeBytes: size, replication: replication ?? plan.replication },
        {
          sent: (part) => part && hash?.update(part),
          stored(sizeBytes, count) {
            if (!job.measuring) return;
            bytes += sizeBytes;
            guest.tally.bytes(sizeBytes);
            replicas = Math.min(replicas ?? count, count);
          },
          failover: (message) => job.failover(message),
        },
        job.finish,
      );
      return () => ({
        bytes,
        sha256: (job.outcome.completed && hash?.hex) || null,
        // A write counts whole blocks, so one that was cut short in its first has no figure.
        throughputMBps: bytes > 0 || job.outcome.completed ? job.throughputMBps(bytes) : null,
        replicas,
        failovers: job.failovers,
        ...job.outcome,
      });
    },
  },
  summarise: ({ vm }, _options, warn): WorkloadFigures['hdfs-write'] => summariseJob(vm, warn),
});
