import { rounded } from '../../engine/json.js';
import type { OptionValues } from '../../engine/options.js';
import type { Thread } from '../../guest/thread.js';
import type { WorkloadFigures } from '../figures.js';
import { defineWorkload, type Guest } from '../workload.js';
import { NfsClient, RPC_SLOTS } from './client.js';
import { NFSD_THREADS, serveNfs } from './server.js';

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
  calls: { kind: 'integer', default: RPC_SLOTS, min: 1, max: 1024, description: 'How many may be under way.' },
  threads: { kind: 'integer', default: NFSD_THREADS, min: 1, max: 1024, description: "The server's." },
} as const;

/** The client's read-ahead and write-back both keep every slot in use, so each slot takes the next block in turn. */
function client(guest: Guest, options: OptionValues<typeof NFS_OPTIONS>): () => WorkloadFigures['nfs'] {
  const { to, mode, size, block, calls } = options;
  const mount = new NfsClient(guest, to, calls);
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
    const cached = mode === 'write' ? ", so its throughput counts data that was only in the server's cache" : '';
    if (!from.completed) warn(from.error ?? `the run ended before it did${cached}: raise the duration`);
    return from;
  },
});
