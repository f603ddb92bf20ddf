import { Fifo } from '../../engine/fifo.js';
import { MILLISECOND } from '../../engine/time.js';
import { WIDE_ZERO } from '../../engine/wide.js';
import type { Frame } from '../../net/frame.js';
import { FIN } from '../../net/segment.js';
import { queuedByteNs } from '../costs.js';
import { KernelTimer } from '../kernel-timer.js';
import { truesizeBytes } from '../send-buffer.js';
import type { GuestThread, Thread } from '../thread.js';
import { BacklogAck } from './backlog-ack.js';
import { Connection, type Endpoints, type Keeper } from './connection.js';
import type { TcpSite } from './site.js';

/** Linux 3.2 empties the prequeue from a timer, if the reader has not done so in 3/4 of the least RTO. */
const PREQUEUE_PATIENCE_NS = 150 * MILLISECOND;
/** A long write lets go of the lock after each piece of this size, as tcp_sendmsg() flushes its backlog. */
const WRITE_PIECE_BYTES = 2 ** 16;

/** A blocking TCP socket. One thread may write while another reads. After an `error`, each call returns at once. */
export interface StreamSocket {
  /** Why the connection failed, in words that follow "the connection". */
  readonly error: string | undefined;
  /** Segments that this end has sent again. */
  readonly retransmits: number;
  /** Timeouts in a row that the peer has left unanswered. */
  readonly unansweredTimeouts: number;
  /** TCP_NODELAY. Default false. */
  noDelay: boolean;
  /** Blocks `thread` until all is in the send buffer. A number is a length alone. Do not change bytes afterwards. */
  write(thread: Thread, data: Uint8Array | number, then: () => void): void;
  /** Blocks `thread` until it has read something. A size of 0 is the end. `bytes` is there if any are real. */
  read(thread: Thread, mostBytes: number, then: (sizeBytes: number, bytes: Uint8Array | undefined) => void): void;
  /** Sends a FIN after what has been written. Reading goes on. */
  end(thread: Thread, then: () => void): void;
  /** Resets the connection, and wakes the threads that wait on it. */
  abort(thread: Thread, then: () => void): void;
}

/** A system call that a thread is in. */
class Call {
  thread: GuestThread | undefined = undefined;
  asleep = false;
  /** What it is copying. It holds the socket's lock for the last `lockedNs` of that work. */
  sizeBytes = 0;
  lockedNs = 0;

  get holdsLock(): boolean {
    return this.thread !== undefined && !this.asleep && this.thread.remainingNs < this.lockedNs;
  }

  enter(thread: Thread, name: string): void {
    if (this.thread !== undefined) throw new Error(`a socket takes one ${name} at a time`);
    this.thread = thread as GuestThread;
  }

  sleep(): void {
    if (!this.asleep) this.thread?.block();
    this.asleep = true;
  }

  copy(sizeBytes: number, { costs }: TcpSite, then: () => void, byteNs = costs.copyByteNs): void {
    this.sizeBytes = sizeBytes;
    this.lockedNs = costs.readNs + Math.round(sizeBytes * byteNs);
    const thread = this.thread as GuestThread;
    if (this.asleep) thread.unblock(this.lockedNs, then);
    else thread.work(this.lockedNs, then);
    this.asleep = false;
  }
}

/**
 * Where a connection meets threads. A thread holds the socket's lock while it copies, and can lose its CPU meanwhile.
 * Segments then wait on the backlog and timers are put off, until the thread lets go.
 */
export class TcpSocket implements StreamSocket {
  readonly connection: Connection;
  private backlogAck: BacklogAck | undefined = undefined;
  /** Where reads put their bytes, if not in a new array. */
  readBuffer: Uint8Array | undefined = undefined;
  /** The prequeue and then the backlog. The thread that holds the lock empties both in that order. */
  private readonly backlog = new Fifo<Frame>();
  private backlogBytes = 0;
  private readonly postponed: KernelTimer[] = [];
  private readonly prequeueTimer: KernelTimer;
  private readonly reading = new Call();
  /** The reader went to sleep, and has not run since. */
  private readerAway = false;
  private mostReadBytes = 0;
  private afterRead: (sizeBytes: number, bytes: Uint8Array | undefined) => void = () => {};
  private readonly writing = new Call();
  private unwrittenBytes = 0;
  private writesInPlace = false;
  /** The payload of the segments that have come, and the same times the copies of each on its way. */
  private readonly arrived = { bytes: WIDE_ZERO, copiedBytes: WIDE_ZERO };
  private afterWrite: () => void = () => {};

  constructor(
    private readonly site: TcpSite,
    endpoints: Endpoints,
    keeper: Keeper,
  ) {
    this.connection = new Connection(site, endpoints, keeper, (fire) => this.timer(fire));
    this.retune();
    this.prequeueTimer = this.timer(() => this.drain());
  }

  get error(): string | undefined {
    return this.connection.error;
  }

  get retransmits(): number {
    return this.connection.sender.retransmits;
  }

  get unansweredTimeouts(): number {
    return this.connection.unanswered;
  }

  get noDelay(): boolean {
    return this.connection.sender.noDelay;
  }

  set noDelay(on: boolean) {
    this.connection.sender.noDelay = on;
  }

  /** How often hosts have copied a byte on its way here, on average. */
  get copiesOnTheWay(): number {
    return this.arrived.copiedBytes / Math.max(1, this.arrived.bytes);
  }

  private get locked(): boolean {
    return this.reading.holdsLock || this.writing.holdsLock;
  }

  /** Blocks `thread` until the handshake is over. */
  connect(thread: Thread, then: () => void): void {
    this.control(
      thread,
      () => this.connection.open(),
      () => this.write(thread, 0, then),
    );
  }

  /** With `inPlace` it sends pages of the page cache and copies nothing, as sendfile() does. */
  write(thread: Thread, data: Uint8Array | number, then: () => void, inPlace = false): void {
    const { sender } = this.connection;
    const sizeBytes = typeof data === 'number' ? data : data?.length;
    if (!(Number.isSafeInteger(sizeBytes) && sizeBytes >= 0)) {
      throw new Error(`a socket takes a Uint8Array or a whole number of bytes, not ${data}`);
    }
    if (sender.ended) throw new Error('a socket cannot be written to after its end');
    this.writing.enter(thread, 'write');
    if (typeof data !== 'number' && sizeBytes > 0) sender.stream.append(sender.written, data);
    this.unwrittenBytes = sizeBytes;
    this.writesInPlace = inPlace;
    this.afterWrite = then;
    this.continueWrite();
  }

  read(thread: Thread, mostBytes: number, then: (sizeBytes: number, bytes: Uint8Array | undefined) => void): void {
    if (!(mostBytes >= 1)) throw new Error(`a read takes 1 byte or more, not ${mostBytes}`);
    this.reading.enter(thread, 'read');
    this.mostReadBytes = Math.floor(mostBytes);
    this.afterRead = then;
    this.continueRead();
  }

  end(thread: Thread, then: () => void): void {
    if (this.writing.thread !== undefined) throw new Error('a socket cannot be ended during a write');
    const end = (): void => {
      this.connection.sender.ended = true;
      this.connection.flush();
    };
    this.control(thread, end, then);
  }

  abort(thread: Thread, then: () => void): void {
    this.control(thread, () => this.connection.abort(), then);
  }

  /** Follows a change of the guest's offloads. */
  retune(): void {
    const { settings, nic } = this.site;
    this.backlogAck = settings.backlogAck ? (this.backlogAck ?? new BacklogAck(this.connection)) : undefined;
    this.connection.sender.flooding = nic.flood !== undefined;
  }

  /** Forgets the connection without a word to the peer, and wakes the threads that wait on it. */
  lose(): void {
    this.connection.close('was lost in a crash');
    this.wake();
  }

  /** Takes a segment in softirq, as tcp_v4_rcv() does. */
  deliver(segment: Frame): void {
    const { backlog, reading } = this;
    const carries = segment.payloadBytes > 0 || (segment.flags & FIN) !== 0;
    if (backlog.length === 0 && !this.locked && !(carries && this.readerAway && this.site.settings.prequeue)) {
      this.process(segment);
      this.wake();
      return;
    }
    // The window bounds the data, and vSnoop may have promised it, so only empty segments are ever dropped.
    if (!carries && this.backlogBytes > this.site.settings.receiveBufferBytes + this.site.settings.sendBufferBytes) {
      this.site.dropSocketFull(1);
      return;
    }
    backlog.push(segment);
    this.backlogBytes += truesizeBytes(segment.sizeBytes);
    this.backlogAck?.queued(segment, backlog.length === 1);
    if (!reading.asleep || this.locked) return;
    this.prequeueTimer.set(this.site.loop.nowNs + PREQUEUE_PATIENCE_NS);
    reading.copy(Math.min(segment.payloadBytes, this.mostReadBytes), this.site, this.finishRead);
  }

  private timer(fire: () => void): KernelTimer {
    const { site } = this;
    const interrupted = (): void => {
      if (this.locked) {
        this.postponed.push(timer);
        return;
      }
      timer.expire();
      this.wake();
      site.settle(site.timers.handler.processor);
    };
    const timer: KernelTimer = new KernelTimer(site.timers, interrupted, () => site.quiet || fire());
    return timer;
  }

  /** A system call that copies nothing. */
  private control(thread: Thread, action: () => void, then: () => void): void {
    const caller = thread as GuestThread;
    caller.work(this.site.costs.readNs, () => {
      action();
      this.wake();
      this.site.settle(caller.processor);
      then();
    });
  }

  private process(segment: Frame): void {
    this.site.consumed(segment);
    this.arrived.bytes += segment.payloadBytes;
    this.arrived.copiedBytes += segment.copies * segment.payloadBytes;
    this.connection.receive(segment);
  }

  private drain(): void {
    const { backlog } = this;
    while (backlog.length > 0) this.process(backlog.shift() as Frame);
    this.backlogBytes = 0;
    this.prequeueTimer.cancel();
  }

  /** What release_sock() does, and the sending that the call has made possible. */
  private release({ processor }: GuestThread): void {
    this.drain();
    while (this.postponed.length > 0) this.postponed.pop()?.expire();
    this.connection.flush();
    this.wake();
    this.site.settle(processor);
  }

  private wake(): void {
    if (this.reading.asleep) this.continueRead();
    if (this.writing.asleep) this.continueWrite();
  }

  private get exhausted(): boolean {
    return this.connection.receiver.finished || this.connection.state === 'closed';
  }

  private continueRead(): void {
    const { readableBytes } = this.connection.receiver;
    if (readableBytes > 0 || this.exhausted) {
      const byteNs = queuedByteNs(this.site.costs, readableBytes);
      this.reading.copy(Math.min(readableBytes, this.mostReadBytes), this.site, this.finishRead, byteNs);
    } else {
      this.readerAway = true;
      this.reading.sleep();
    }
  }

  private readonly finishRead = (): void => {
    const { reading } = this;
    const { receiver } = this.connection;
    const thread = reading.thread as GuestThread;
    this.readerAway = false;
    this.drain();
    // A segment on the prequeue may have turned out to be out of order.
    const sizeBytes = Math.min(reading.sizeBytes, receiver.readableBytes);
    const bytes = receiver.read(sizeBytes, this.readBuffer);
    this.release(thread);
    if (sizeBytes === 0 && (receiver.readableBytes > 0 || !this.exhausted)) {
      this.continueRead();
      return;
    }
    reading.thread = undefined;
    this.afterRead(sizeBytes, bytes);
  };

  private continueWrite(): void {
    const { writing, site } = this;
    const { sender, state } = this.connection;
    if (state === 'closed') {
      this.unwrittenBytes = 0;
      writing.copy(0, site, this.finishWrite);
    } else if (state === 'open' && (writing.asleep ? sender.writable : sender.freeBytes > 0)) {
      const sizeBytes = Math.min(this.unwrittenBytes, sender.freeBytes, WRITE_PIECE_BYTES);
      writing.copy(sizeBytes, site, this.finishWrite, this.writesInPlace ? 0 : site.costs.copyByteNs);
    } else {
      writing.sleep();
    }
  }

  private readonly finishWrite = (): void => {
    const { writing } = this;
    this.connection.sender.written += writing.sizeBytes;
    this.unwrittenBytes -= writing.sizeBytes;
    this.release(writing.thread as GuestThread);
    if (this.unwrittenBytes > 0) {
      this.continueWrite();
      return;
    }
    writing.thread = undefined;
    this.afterWrite();
  };
}
