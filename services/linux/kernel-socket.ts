import type { RealSocket } from '../../emulator/guest/linux/machine.js';
import { TCP } from '../../emulator/net/frame.js';
import { ipAddressOf } from '../../emulator/net/wire-format.js';
import { libc, must } from './libc.js';
import { POLLIN, POLLOUT, type Poller } from './poller.js';

// From sys/socket.h and netinet/tcp.h.
const AF_INET = 2;
const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
const NONBLOCK_CLOEXEC = 0o4000 | 0o2000000;
const SHUT_WR = 1;
const SOL_SOCKET = 1;
const SO_LINGER = 13;
const SO_RCVBUFFORCE = 33;
const TCP_NODELAY = 1;
const TCP_INFO = 11;
/** In struct tcp_info: tcpi_retransmits and tcpi_total_retrans. */
const TIMEOUTS_AT = 2;
const RETRANSMITS_AT = 100;
const INFO_BYTES = 104;

const CHUNK_BYTES = 2 ** 18;
const ZEROS = new Uint8Array(CHUNK_BYTES);
const RECEIVED = new Uint8Array(CHUNK_BYTES);

/** A socket in the calling thread's network namespace, which does not block. */
export function newSocket(protocol: number): number {
  const type = protocol === TCP ? SOCK_STREAM : SOCK_DGRAM;
  return must(libc().socket(AF_INET, type | NONBLOCK_CLOEXEC, protocol), 'make a socket in a Linux guest');
}

/** Begins to connect. A failure shows at the first read or write. */
export function connectSocket(fd: number, peer: number, port: number): void {
  const address = socketAddress(ipAddressOf(peer), port);
  libc().connect(fd, address, address.length);
}

function socketAddress(ip: number, port: number): Buffer {
  const address = Buffer.alloc(16);
  address.writeUInt16LE(AF_INET, 0);
  address.writeUInt16BE(port, 2);
  address.writeUInt32BE(ip, 4);
  return address;
}

/** A socket of a guest's real kernel, for a modelled workload. */
export class KernelSocket implements RealSocket {
  error: string | undefined = undefined;
  private listening = false;
  /** The last reading, which outlasts the socket. */
  private readonly info = Buffer.alloc(INFO_BYTES);

  /** It stays in `open` until it is closed. */
  constructor(
    private readonly fd: number,
    private readonly protocol: number,
    private readonly poller: Poller,
    private readonly open: Set<KernelSocket>,
  ) {
    open.add(this);
  }

  get retransmits(): number {
    return this.readInfo().readUInt32LE(RETRANSMITS_AT);
  }

  get unansweredTimeouts(): number {
    return this.readInfo().readUInt8(TIMEOUTS_AT);
  }

  private get closed(): boolean {
    return !this.open.has(this);
  }

  bind(port: number): void {
    const address = socketAddress(0, port);
    must(libc().bind(this.fd, address, address.length), `bind a workload to port ${port} of a Linux guest`);
  }

  /** Ends it, if it is a connection. */
  lose(): void {
    if (this.protocol !== TCP || this.listening) return;
    this.error ??= 'ENETRESET';
    this.close(true);
  }

  listen(backlog: number): void {
    this.listening = true;
    must(libc().listen(this.fd, backlog), 'listen in a Linux guest');
  }

  connect(peer: number, port: number): void {
    connectSocket(this.fd, peer, port);
  }

  /** Linux doubles the size that it is given. */
  setReceiveBuffer(sizeBytes: number): void {
    this.set(SOL_SOCKET, SO_RCVBUFFORCE, Math.floor(sizeBytes / 2));
  }

  setNoDelay(on: boolean): void {
    this.set(TCP, TCP_NODELAY, Number(on));
  }

  send(data: Uint8Array | number): number | undefined {
    if (this.closed) return 0;
    const sizeBytes = Math.min(CHUNK_BYTES, typeof data === 'number' ? data : data.length);
    return this.outcome(() => libc().write(this.fd, typeof data === 'number' ? ZEROS : data, sizeBytes));
  }

  receive(mostBytes: number): Uint8Array | undefined {
    const read = (): number => libc().read(this.fd, RECEIVED, Math.min(mostBytes, CHUNK_BYTES));
    const sizeBytes = this.closed ? 0 : this.outcome(read);
    return sizeBytes === undefined ? undefined : RECEIVED.subarray(0, sizeBytes);
  }

  accept(): RealSocket | undefined {
    const fd = libc().accept4(this.fd, null, null, NONBLOCK_CLOEXEC);
    if (fd < 0 && ['EAGAIN', 'ECONNABORTED'].includes(libc().error())) return undefined;
    return new KernelSocket(must(fd, 'accept a connection in a Linux guest'), TCP, this.poller, this.open);
  }

  when(state: 'readable' | 'writable', then: () => void): void {
    this.poller.once(this.fd, state === 'readable' ? POLLIN : POLLOUT, then);
  }

  end(): void {
    if (!this.closed) libc().shutdown(this.fd, SHUT_WR);
  }

  close(reset: boolean): void {
    if (this.closed) return;
    this.readInfo();
    if (reset) {
      this.set(SOL_SOCKET, SO_LINGER, 1, 0);
      this.error ??= 'ECONNABORTED';
    }
    this.poller.forget(this.fd);
    this.open.delete(this);
    libc().close(this.fd);
  }

  private outcome(call: () => number): number | undefined {
    let result = call();
    // A datagram socket reports an earlier datagram's ICMP error in place of doing this call.
    if (result < 0 && this.protocol !== TCP && libc().error() !== 'EAGAIN') result = call();
    if (result >= 0) return result;
    const error = libc().error();
    if (error === 'EAGAIN' || this.protocol !== TCP) return undefined;
    this.error ??= error;
    return 0;
  }

  private set(level: number, name: number, ...values: number[]): void {
    if (!this.closed) libc().setsockopt(this.fd, level, name, Int32Array.from(values), 4 * values.length);
  }

  private readInfo(): Buffer {
    if (!this.closed) libc().getsockopt(this.fd, TCP, TCP_INFO, this.info, Int32Array.of(INFO_BYTES));
    return this.info;
  }
}
