import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { troubleWith } from '../connection-trouble.js';
import { readRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import { CALL_CYCLES, HEADER_BYTES, kindOf, type NfsCall } from './protocol.js';

/** A mount: one connection, which all of a guest's threads share. Since Linux 3.1, any number of calls may wait. */
export class NfsClient {
  private readonly socket: StreamSocket;
  private readonly receiver: Thread;
  private readonly writing = new Turns(0);
  /** By the kind of their records. */
  private readonly pending = new Map<number, (answered: boolean) => void>();
  private calls = 0;
  private state: 'connecting' | 'open' | 'closed' = 'connecting';

  constructor(
    private readonly guest: Guest,
    private readonly server: string,
  ) {
    this.receiver = guest.thread();
    this.socket = guest.connect(this.receiver, server, () => {
      this.state = 'open';
      this.receive();
      this.writing.pass();
    });
    this.socket.noDelay = true;
  }

  /** The connection is gone, and every call fails. */
  get closed(): boolean {
    return this.state === 'closed';
  }

  get trouble(): string | null {
    return troubleWith(this.server, this.socket, this.state !== 'connecting', this.guest.endedNs !== undefined);
  }

  /** Blocks `thread` until the reply has come, or the connection has failed. */
  call(thread: Thread, { procedure, offset, sizeBytes }: NfsCall, then: (answered: boolean) => void): void {
    const kind = kindOf(this.calls++, procedure);
    const dataBytes = procedure === 'write' ? sizeBytes : 0;
    const record = { sizeBytes: HEADER_BYTES + dataBytes, kind, first: offset, second: sizeBytes };
    // The reply can come while the caller is still in its write.
    const written = new Turns(0);
    const finish = (answered: boolean): void => written.take(() => thread.compute(CALL_CYCLES, () => then(answered)));
    const send = (): void => {
      if (this.closed) finish(false);
      else this.pending.set(kind, finish);
      writeRecord(this.socket, thread, record, () => {
        this.writing.pass();
        written.pass();
      });
    };
    this.writing.take(send);
  }

  private receive(): void {
    readRecord(this.socket, this.receiver, (reply) => {
      if (reply === undefined) {
        this.state = 'closed';
        for (const finish of this.pending.values()) finish(false);
        this.pending.clear();
        return;
      }
      this.pending.get(reply.kind)?.(true);
      this.pending.delete(reply.kind);
      this.receive();
    });
  }
}
