import type { File, GuestFile } from '../../guest/block/file.js';
import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { readRecord, type StreamRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import { CALL_CYCLES, HEADER_BYTES, procedureOf } from './protocol.js';

/** The number of nfsd threads that distributions start. */
export const NFSD_THREADS = 8;

/**
 * The NFS server as section 3.5 of the dissertation describes it. Its threads take calls from a connection in turn.
 * They hand each read to a kernel I/O thread, which waits for the disk and sends straight from the page cache.
 */
export function serveNfs(guest: Guest, exported: File, threads = NFSD_THREADS): void {
  const listener = guest.listen();
  const acceptor = guest.thread();
  const accept = (socket: StreamSocket): void => {
    const mount = new ServedMount(guest, socket, exported as GuestFile);
    for (let index = 0; index < threads; index++) mount.serve(guest.thread());
    listener.accept(acceptor, accept);
  };
  listener.accept(acceptor, accept);
}

/** One client's connection. */
class ServedMount {
  private readonly reading = new Turns();
  private readonly writing = new Turns();
  /** The client's calls under way bound how many of these there ever are. */
  private readonly idleMovers: Thread[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly socket: StreamSocket,
    private readonly exported: GuestFile,
  ) {
    socket.noDelay = true;
  }

  serve(thread: Thread): void {
    this.reading.take(() =>
      readRecord(this.socket, thread, (call) => {
        this.reading.pass();
        if (call === undefined) return;
        // Asking the disk at once keeps the requests in the client's order, as the elevator's sorting would.
        const wantedBytes = procedureOf(call.kind) === 'read' ? call.second : 0;
        const execute = (): void => thread.compute(CALL_CYCLES, () => this.execute(thread, call));
        if (wantedBytes > 0) this.exported.prefetch(thread, call.first, wantedBytes, execute);
        else execute();
      }),
    );
  }

  private execute(thread: Thread, { kind, first: offset, second: sizeBytes }: StreamRecord): void {
    const { exported, idleMovers } = this;
    const procedure = procedureOf(kind);
    const reply = (): void => this.reply(thread, kind, 0, () => this.serve(thread));
    if (procedure === 'write') return exported.write(thread, offset, sizeBytes, reply);
    if (procedure === 'commit') return exported.sync(thread, reply);
    if (procedure !== 'read') return reply();
    const mover = idleMovers.pop() ?? this.guest.thread({ kernel: true });
    exported.map(mover, offset, sizeBytes, () => this.reply(mover, kind, sizeBytes, () => idleMovers.push(mover)));
    this.serve(thread);
  }

  private reply(thread: Thread, kind: number, dataBytes: number, then: () => void): void {
    const sent = (): void => {
      this.writing.pass();
      then();
    };
    const record = { sizeBytes: HEADER_BYTES + dataBytes, kind, first: 0, second: 0 };
    this.writing.take(() => writeRecord(this.socket, thread, record, sent, true));
  }
}
