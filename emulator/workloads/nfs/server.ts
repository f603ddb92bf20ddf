import type { File, GuestFile } from '../../guest/block/file.js';
import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { readRecord, type StreamRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import { CALL_CYCLES, HEADER_BYTES, PROCEDURES } from './protocol.js';

/** The number of nfsd threads that distributions start. */
export const NFSD_THREADS = 8;

/**
 * Linux's nfsd. Its threads take calls from a connection in turn, block on the disk, and send what they have read
 * straight from the page cache. Under vTurbo they stay on the regular vCPU, as in 3.5.1 of the dissertation.
 */
export function serveNfs(guest: Guest, exported: File, threads = NFSD_THREADS): void {
  const listener = guest.listen();
  const acceptor = guest.thread();
  const accept = (socket: StreamSocket): void => {
    socket.noDelay = true;
    const connection = { socket, reading: new Turns(), writing: new Turns() };
    for (let index = 0; index < threads; index++) nfsd(guest.thread(), connection, exported as GuestFile);
    listener.accept(acceptor, accept);
  };
  listener.accept(acceptor, accept);
}

interface Shared {
  readonly socket: StreamSocket;
  readonly reading: Turns;
  readonly writing: Turns;
}

function nfsd(thread: Thread, { socket, reading, writing }: Shared, exported: GuestFile): void {
  const receive = (): void =>
    reading.take(() =>
      readRecord(socket, thread, (call) => {
        reading.pass();
        if (call !== undefined) thread.compute(CALL_CYCLES, () => execute(call));
      }),
    );
  const execute = ({ kind, first: offset, second: sizeBytes }: StreamRecord): void => {
    const procedure = PROCEDURES[kind % PROCEDURES.length];
    const reply = (): void => send(kind, procedure === 'read' ? sizeBytes : 0);
    if (procedure === 'read') exported.map(thread, offset, sizeBytes, reply);
    else if (procedure === 'write') exported.write(thread, offset, sizeBytes, reply);
    else if (procedure === 'commit') exported.sync(thread, reply);
    else reply();
  };
  const send = (kind: number, dataBytes: number): void => {
    const sent = (): void => {
      writing.pass();
      receive();
    };
    const reply = { sizeBytes: HEADER_BYTES + dataBytes, kind, first: 0, second: 0 };
    writing.take(() => writeRecord(socket, thread, reply, sent, true));
  };
  receive();
}
