import { rounded } from '../../engine/json.js';
import type { OptionValues } from '../../engine/options.js';
import type { Thread } from '../../guest/thread.js';
import type { WorkloadFigures } from '../figures.js';
import { defineWorkload, type Guest } from '../workload.js';
import { NfsClient } from './client.js';
import { NFSD_THREADS, serveNfs } from './server.js';

/** Linux's NFS_MAX_READAHEAD, in blocks. */
const READ_AHEAD_CALLS = 15;
/** The ceiling of Linux's nfs_congestion_kb, at which write-back waits. */
const WRITE_BACK_BYTES = 256 * 2 ** 20;
const MOST_CALLS = 1024;

const NFS_OPTIONS = {
  from: { kind: 'endpoint', description: 'The client.' },
  to: { kind: 'endpoint', description: 'The server.' },
  mode: {
    kind: 'choice',
    choices: ['write', 'read', 'reread'],
    default: 'write',
    description: "reread times the second of two passes, with the client's cache dropped between them.",
  },
  size: { kind: 'size', default: '1GiB', min: '1B', max: '1TiB', description: 'The file.' },
  // Linux 3.2's nfsd offers a 4096th of its memory, and a guest has 1 GiB by default.
  block: { kind: 'size', default: '256KiB', min: '1KiB', max: '1MiB', description: "The mount's rsize and wsize." },
  calls: {
    kind: 'integer',
    optional: true,
    min: 1,
    max: MOST_CALLS,
    description: 'How many may be under way. Default: 15 reads, or up to 256 MiB of writes.',
  },
  threads: { kind: 'integer', default: NFSD_THREADS, min: 1, max: 1024, description: "The server's." },
} as const;

/** The client's read-ahead and write-back keep a number of calls under way, so as many threads take the blocks in turn. */
function client(guest: Guest, options: OptionValues<typeof NFS_OPTIONS>): () => WorkloadFigures['nfs'] {
  const { to, mode, size, block } = options;
  const writeCalls = Math.min(MOST_CALLS, Math.ceil(Math.min(size, WRITE_BACK_BYTES) / block));
  const calls = options.calls ?? (mode === 'write' ? writeCalls : READ_AHEAD_CALLS);
  const mount = new NfsClient(guest, to);
  const threads = Array.from({ length: calls }, () => guest.thread());
  const procedure = mode === 'write' ? 'write' : 'read';
  let timed = mode !== 'reread';
  let startNs = guest.nowNs;
  let finishedNs: number | undefined;
  let askedBytes = 0;
  let bytes = 0;

  const finish = (answered: boolean): void => {
    if (guest.endedNs !== undefined) return;
    if (answered) finishedNs = guest.nowNs;
    guest.finish();
  };
  const ask = (thread: Thread): void => {
    const [offset, sizeBytes] = [askedBytes, Math.min(block, size - askedBytes)];
    if (sizeBytes === 0) return;
    askedBytes += sizeBytes;
    mount.call(thread, { procedure, offset, sizeBytes }, (answered) => {
      if (!answered || guest.endedNs !== undefined) return finish(false);
      bytes += sizeBytes;
      guest.tally.bytes(sizeBytes);
      if (bytes < size) ask(thread);
      else endPass(thread);
    });
  };
  const endPass = (thread: Thread): void => {
    if (mode === 'write') return mount.call(thread, { procedure: 'commit', offset: 0, sizeBytes: 0 }, finish);
    if (timed) return finish(true);
    [timed, startNs, askedBytes, bytes] = [true, guest.nowNs, 0, 0];
    threads.forEach(ask);
  };
  threads.forEach(ask);

  return () => {
    const elapsedNs = timed ? (finishedNs ?? guest.endedNs ?? guest.nowNs) - startNs : 0;
    return {
      bytes: timed ? bytes : 0,
      throughputMBps: elapsedNs > 0 && bytes > 0 ? rounded((bytes * 1e3) / elapsedNs, 3) : null,
      completed: finishedNs !== undefined,
      error: finishedNs === undefined ? mount.trouble : null,
    };
  };
}

export const nfs = defineWorkload({
  type: 'nfs',
  description: 'A model of IOzone on an NFS mount: one file, written or read in sequence.',
  options: NFS_OPTIONS,
  finite: () => true,
  roles: {
    from: client,
    to(guest, { size, threads }) {
      serveNfs(guest, guest.file(size), threads);
      return () => ({});
    },
  },
  summarise({ from }, { mode }, warn): WorkloadFigures['nfs'] {
    const cached =
      mode === 'write' && from.bytes > 0 ? ", so its throughput counts data that was only in the server's cache" : '';
    if (!from.completed) warn(from.error ?? `the run ended before it did${cached}: raise the duration`);
    return from;
  },
});
