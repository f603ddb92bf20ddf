import { SECOND } from '../../engine/time.js';
import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { troubleWith } from '../connection-trouble.js';
import { readRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import { CALL_CYCLES, HEADER_BYTES, kindOf, type NfsCall } from './protocol.js';

/** Linux's timeo=600, its default over TCP. */
const TIMEOUT_NS = 60 * SECOND;

/** A mount: one connection, which all of a guest's threads share. Since Linux 3.1, any number of calls may wait. */
export class NfsClient {
  private readonly socket: StreamSocket;
  private readonly receiver: Thread;
  private readonly writing = new Turns(0);
  /** By the kind of their records. */
  private readonly pending = new Map<number, (answered: boolean) => void>();
  private calls = 0;
  /** Since when calls have waited without any reply. */
  private silentSinceNs = 0;
  private state: 'connecting' | 'open' | 'closed' = 'connecting';

  constructor(
    private readonly guest: Guest,
    private readonly server: string,
  ) {
    this.receiver = guest.thread();
    this.socket = guest.connect(this.receiver, server, () => {
      this.state = 'open';
      this.receive();
      this.watch(guest.thread());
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
      if (this.pending.size === 0) this.silentSinceNs = this.guest.nowNs;
      if (this.closed) finish(false);
      else this.pending.set(kind, finish);
      writeRecord(this.socket, thread, record, () => {
        this.writing.pass();
        written.pass();
      });
    };
    this.writing.take(send);
  }

  /**
   * A server that restarts forgets the calls that its TCP has acknowledged. Linux sends those again after the timeout,
   * which draws a reset. Any call does that, so this asks for attributes.
   */
  private watch(thread: Thread): void {
    const { nowNs, endedNs } = this.guest;
    if (this.closed || endedNs !== undefined) return;
    const dueNs = (this.pending.size > 0 ? this.silentSinceNs : nowNs) + TIMEOUT_NS;
    const again = (): void => this.watch(thread);
    if (dueNs > nowNs) thread.sleepUntil(dueNs, again);
    else this.call(thread, { procedure: 'getattr', offset: 0, sizeBytes: 0 }, again);
  }

  private receive(): void {
    readRecord(this.socket, this.receiver, (reply) => {
      if (reply === undefined) {
        this.state = 'closed';
        for (const finish of this.pending.values()) finish(false);
        this.pending.clear();
        return;
      }
      this.silentSinceNs = this.guest.nowNs;
      this.pending.get(reply.kind)?.(true);
      this.pending.delete(reply.kind);
      this.receive();
    });
  }
}
