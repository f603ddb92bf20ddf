import { Fifo } from '../engine/fifo.js';
import type { StreamSocket, TcpSocket } from '../guest/tcp/socket.js';
import type { Thread } from '../guest/thread.js';
import { MSS_BYTES } from '../net/segment.js';

/** The four numbers of a record, which are all that is real of it. */
const HEAD_BYTES = 4 * Float64Array.BYTES_PER_ELEMENT;

/** A message of an application's protocol. */
export interface StreamRecord {
  /** On the wire. A record takes at least 32 bytes. */
  readonly sizeBytes: number;
  /** Three numbers of the protocol's own. */
  readonly kind: number;
  readonly first: number;
  readonly second: number;
}

/** Reads exactly `sizeBytes`, and tells `then` whether it got them before the connection ended. */
export function readExactly(
  socket: StreamSocket,
  thread: Thread,
  sizeBytes: number,
  then: (whole: boolean) => void,
): void {
  socket.read(thread, sizeBytes, (readBytes) => {
    if (readBytes > 0 && readBytes < sizeBytes) readExactly(socket, thread, sizeBytes - readBytes, then);
    else then(readBytes > 0);
  });
}

/** With `inPlace`, the body is in the page cache and is not copied. */
export function writeRecord(
  socket: StreamSocket,
  thread: Thread,
  { sizeBytes, kind, first, second }: StreamRecord,
  then: () => void,
  inPlace = false,
): void {
  const wholeBytes = Math.max(HEAD_BYTES, sizeBytes);
  // The head fills a segment, so that it does not leave in a short one of its own.
  const head = new Uint8Array(Math.min(wholeBytes, MSS_BYTES));
  new Float64Array(head.buffer, 0, 4).set([wholeBytes, kind, first, second]);
  const body = (): void => (socket as TcpSocket).write(thread, wholeBytes - head.length, then, inPlace);
  socket.write(thread, head, head.length === wholeBytes ? then : body);
}

/** `then` gets undefined if the connection has ended. */
export function readRecord(socket: StreamSocket, thread: Thread, then: (record?: StreamRecord) => void): void {
  const head = new Uint8Array(HEAD_BYTES);
  let filledBytes = 0;
  const take = (readBytes: number, bytes: Uint8Array | undefined): void => {
    if (readBytes === 0) return then();
    head.set(bytes as Uint8Array, filledBytes);
    filledBytes += readBytes;
    if (filledBytes < HEAD_BYTES) return socket.read(thread, HEAD_BYTES - filledBytes, take);
    const [sizeBytes = 0, kind = 0, first = 0, second = 0] = new Float64Array(head.buffer);
    const record = { sizeBytes, kind, first, second };
    if (sizeBytes === HEAD_BYTES) then(record);
    else readExactly(socket, thread, sizeBytes - HEAD_BYTES, (whole) => then(whole ? record : undefined));
  };
  socket.read(thread, HEAD_BYTES, take);
}

/** A semaphore, for threads that share a socket. Those that wait go on in the order that they came. */
export class Turns {
  private readonly waiting = new Fifo<() => void>();

  constructor(private free = 1) {}

  take(then: () => void): void {
    if (this.free-- > 0) then();
    else this.waiting.push(then);
  }

  pass(): void {
    this.free++;
    this.waiting.shift()?.();
  }
}
