import { Histogram } from '../engine/histogram.js';
import { rounded } from '../engine/json.js';
import type { OptionValues } from '../engine/options.js';
import { SECOND } from '../engine/time.js';
import type { InputStream, Sink } from '../storage/hdfs/input-stream.js';
import { refused } from '../storage/hdfs/protocol.js';
import type { Sha256 } from '../storage/media.js';
import type { WorkloadFigures } from './figures.js';
import { Job, summariseJob } from './hdfs-guest.js';
import { defineWorkload, type Guest } from './workload.js';

const READ_OPTIONS = {
  vm: { kind: 'endpoint' },
  path: { kind: 'text' },
  request: { kind: 'size', default: '1MiB', min: '1B', description: 'Each call.' },
  mode: {
    kind: 'choice',
    choices: ['sequential', 'positional', 'random', 'reread'],
    default: 'sequential',
    description:
      'positional names the offset in each call, random draws it, and reread times the second of two passes.',
  },
  offset: { kind: 'size', default: '0B', description: 'Where the range to read begins.' },
  size: { kind: 'size', optional: true, description: 'The length of the range. Default: to the end of the file.' },
  repeat: { kind: 'boolean', default: false, description: 'Reads the range again and again, until the run ends.' },
  rate: { kind: 'rate', min: '1bit', optional: true, description: 'The most that it asks for. Default: no limit.' },
} as const;

/** One thread that reads a range of a file in passes. */
class Reader implements Sink {
  private readonly job: Job;
  private readonly delays = new Histogram();
  private readonly bytesVia = { vread: 0, datanode: 0, shortCircuit: 0 };
  private bytes = 0;
  private copiedBytes = 0;
  private fallbacks = 0;
  private passes = 0;
  /** Of the pass under way, and of the last whole one. */
  private hash: Sha256 | undefined = undefined;
  private sha256: string | null = null;
  private warming: boolean;

  constructor(
    private readonly guest: Guest,
    private readonly options: OptionValues<typeof READ_OPTIONS>,
  ) {
    this.job = new Job(guest);
    this.warming = options.mode === 'reread';
    this.beginPass();
  }

  get report(): WorkloadFigures['hdfs-read'] & Job['outcome'] {
    const { job, bytes, passes, sha256, fallbacks } = this;
    const { outcome } = job;
    return {
      bytes,
      sha256,
      throughputMBps: this.warming ? null : job.throughputMBps(bytes),
      delayMs: this.delays.distributionMs(),
      copiesPerByte: bytes > 0 ? rounded(this.copiedBytes / bytes, 3) : null,
      bytesVia: { ...this.bytesVia },
      passes,
      failovers: job.failovers,
      fallbacks,
      ...outcome,
      completed: this.options.repeat ? outcome.error === null && passes > 0 : outcome.completed,
    };
  }

  take(sizeBytes: number, bytes: Uint8Array | undefined, via: keyof Reader['bytesVia']): void {
    this.guest.tally.bytes(sizeBytes);
    if (!this.counting) return;
    this.bytes += sizeBytes;
    this.bytesVia[via] += sizeBytes;
    if (bytes !== undefined) this.hash?.update(bytes);
  }

  copied(sizeBytes: number): void {
    if (this.counting) this.copiedBytes += sizeBytes;
  }

  setback(kind: 'failover' | 'fallback', message: string): void {
    if (kind === 'failover') this.job.failover(message);
    else if (this.job.measuring) this.fallbacks++;
  }

  private get counting(): boolean {
    return this.job.measuring && !this.warming;
  }

  private beginPass(): void {
    const { job } = this;
    const { path, offset, size } = this.options;
    this.hash = job.client.node.site.media?.sha256();
    job.client.open(path, this, (stream) => {
      if (refused(stream)) return job.finish(stream);
      const to = size === undefined ? Math.max(offset, stream.sizeBytes) : offset + size;
      if (to <= stream.sizeBytes) this.request(stream, offset, to);
      else job.finish({ error: `${path} has ${stream.sizeBytes} bytes, and the range ends at ${to}: shorten it` });
    });
  }

  private request(stream: InputStream, at: number, to: number): void {
    const { job, guest } = this;
    const { mode, request, offset, rate = Infinity } = this.options;
    if (!job.measuring) return;
    if (at === to) return stream.close(() => this.endPass());
    const dueNs = job.startNs + Math.round((this.bytes * 8 * SECOND) / rate);
    if (dueNs > guest.nowNs) return job.client.worker.thread.sleepUntil(dueNs, () => this.request(stream, at, to));
    const sizeBytes = Math.min(request, to - at);
    const from =
      mode === 'random' ? offset + request * Math.floor(guest.random() * Math.floor((to - offset) / request)) : at;
    const askedNs = guest.nowNs;
    stream.read(from, from + sizeBytes, mode === 'sequential' || mode === 'reread' ? to : undefined, (failure) => {
      if (failure) return stream.close(() => job.finish(failure));
      guest.tally.latency(askedNs);
      if (this.counting) this.delays.record(guest.nowNs - askedNs);
      this.request(stream, at + sizeBytes, to);
    });
  }

  private endPass(): void {
    const { job } = this;
    if (!job.measuring) return;
    if (this.warming) {
      this.warming = false;
      job.startNs = this.guest.nowNs;
    } else {
      this.passes++;
      this.sha256 = this.hash?.hex ?? null;
      if (!this.options.repeat) return job.finish();
    }
    this.beginPass();
  }
}

export const hdfsRead = defineWorkload({
  type: 'hdfs-read',
  description: 'One thread that reads a file of HDFS, checks its checksums and hashes it.',
  options: READ_OPTIONS,
  finite: ({ repeat }) => !repeat,
  roles: {
    vm(guest, options) {
      const reader = new Reader(guest, options);
      return () => reader.report;
    },
  },
  summarise: ({ vm }, _options, warn): WorkloadFigures['hdfs-read'] => summariseJob(vm, warn),
});
