import type { Account } from '../../cpu/meter.js';
import type { EventLoop, Timer } from '../../engine/event-loop.js';
import type { Kernel } from '../../guest/kernel.js';
import type { TcpSocket } from '../../guest/tcp/socket.js';
import type { Worker } from '../../guest/worker.js';
import type { BufferPool } from './buffer-pool.js';
import {
  type Channel,
  decodeMessage,
  decodePrefix,
  encodeHead,
  type Message,
  PREFIX_BYTES,
  sumsBytes,
  TIMED_OUT,
} from './channel.js';
import { SendSlabs } from './send-slabs.js';

/** Hadoop's ipc.server.listen.queue.size. */
const BACKLOG = 128;

export interface TcpEnd {
  readonly loop: EventLoop;
  readonly kernel: Kernel;
  readonly buffers: BufferPool;
  /** Says who is using a socket, and returns the account that has the copies into and out of it. */
  copiesOf(socket: TcpSocket, worker: Worker): Account;
}

/** Messages over a TCP connection. */
export class TcpChannel implements Channel {
  private readonly watchdog: Timer;
  private readonly slabs: SendSlabs;
  private timedOut = false;

  /** A call that takes longer than `timeoutNs` resets the connection. */
  private constructor(
    private readonly end: TcpEnd,
    private readonly socket: TcpSocket,
    private readonly timeoutNs: number,
  ) {
    socket.noDelay = true;
    this.slabs = new SendSlabs(socket.connection, end.buffers);
    this.watchdog = end.loop.timer(() => {
      this.timedOut = true;
      socket.abort(end.kernel.thread({}), () => {});
    });
  }

  static connect(
    end: TcpEnd,
    worker: Worker,
    to: { readonly address: number; readonly port: number; readonly timeoutNs: number },
    then: (channel: Channel) => void,
  ): void {
    const socket = end.kernel.tcp.connect(worker.thread, to.address, to.port, () => connected());
    const channel = new TcpChannel(end, socket as TcpSocket, to.timeoutNs);
    const connected = channel.watched(() => then(channel));
  }

  static listen(end: TcpEnd, port: number, timeoutNs: number, serve: (channel: Channel) => void): void {
    const listener = end.kernel.tcp.listen(port, BACKLOG);
    const acceptor = end.kernel.thread({});
    const accept = (): void =>
      listener.accept(acceptor, (socket) => {
        serve(new TcpChannel(end, socket as TcpSocket, timeoutNs));
        accept();
      });
    accept();
  }

  get error(): string | undefined {
    return this.timedOut ? TIMED_OUT : this.socket.error;
  }

  send(worker: Worker, message: Message, then: () => void, inPlace = false): void {
    const { socket, slabs } = this;
    const { chunks, copiedBytes = 0 } = message;
    const copyBytes = inPlace ? 0 : (chunks?.sizeBytes ?? 0);
    const copies = this.end.copiesOf(socket, worker);
    const done = this.watched(() => {
      if (this.error === undefined) worker.copied(copies, copyBytes);
      then();
    });
    const head = encodeHead({ ...message, copiedBytes: copiedBytes + copyBytes });
    const bytes = chunks?.bytes;
    socket.write(worker.thread, bytes ? slabs.place(head) : head, () => {
      if (chunks === undefined) return done();
      const placed = bytes && slabs.place(bytes);
      if (message.disposable && placed !== bytes) this.end.buffers.give(bytes);
      socket.write(worker.thread, placed ?? chunks.sizeBytes, done, inPlace);
    });
  }

  receive<Header extends object>(worker: Worker, then: (message: Message<Header> | undefined) => void): void {
    const done = this.watched(then);
    const copies = this.end.copiesOf(this.socket, worker);
    const fail = (): void => done(undefined);
    this.readAll(worker, PREFIX_BYTES, fail, (first) => {
      const prefix = decodePrefix(first as Uint8Array);
      this.readAll(worker, prefix.headerBytes + sumsBytes(prefix.dataBytes), fail, (rest) =>
        this.readAll(worker, prefix.dataBytes, fail, (bytes) => {
          worker.copied(copies, prefix.dataBytes);
          done(decodeMessage(prefix, rest as Uint8Array, bytes, this.socket.copiesOnTheWay + 1));
        }),
      );
    });
  }

  close(worker: Worker, then: () => void, abort = false): void {
    this.socket[abort ? 'abort' : 'end'](worker.thread, then);
  }

  private watched<Args extends unknown[]>(then: (...args: Args) => void): (...args: Args) => void {
    if (this.timeoutNs !== Infinity) this.watchdog.set(this.end.loop.nowNs + this.timeoutNs);
    return (...args) => {
      this.watchdog.cancel();
      then(...args);
    };
  }

  private readAll(
    worker: Worker,
    sizeBytes: number,
    fail: () => void,
    then: (bytes: Uint8Array | undefined) => void,
  ): void {
    if (sizeBytes === 0) return then(undefined);
    const { socket, end } = this;
    const whole = end.buffers.take(sizeBytes);
    let filled = 0;
    let real = false;
    const readRest = (): void => {
      socket.readBuffer = whole.subarray(filled);
      socket.read(worker.thread, sizeBytes - filled, take);
    };
    const take = (readBytes: number, bytes: Uint8Array | undefined): void => {
      if (readBytes === 0) return fail();
      filled += readBytes;
      real ||= bytes !== undefined;
      if (filled < sizeBytes) return readRest();
      if (!real) end.buffers.give(whole);
      then(real ? whole : undefined);
    };
    readRest();
  }
}
