import { DATAGRAM_HEADER_BYTES, ICMP } from '../../net/frame.js';
import { ECHO_REQUEST, STAMP_BYTES } from '../../net/wire-format.js';
import type { DatagramSocket } from '../datagram-socket.js';
import { MAX_PAYLOAD_BYTES } from '../fragments.js';
import type { Datagram } from '../ip.js';
import type { Listener } from '../tcp/listener.js';
import type { StreamSocket } from '../tcp/socket.js';
import type { GuestThread, Thread } from '../thread.js';
import { readStamp } from './border.js';
import type { LinuxGuest } from './linux-guest.js';
import type { RealSocket } from './machine.js';

// The sockets of a modelled workload on a Linux guest. Its threads are the model's, and make real system calls
// when they have a vCPU.

const CONNECTION_ERRORS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'was refused: nothing is listening',
  ECONNRESET: 'was reset by the peer',
  EPIPE: 'was reset by the peer',
  ECONNABORTED: 'was aborted',
  ENETRESET: 'was lost in a crash',
  ETIMEDOUT: 'timed out',
};

/** Turns calls that would block into ones that put a modelled thread to sleep. */
class Blocking {
  constructor(
    protected readonly guest: LinuxGuest,
    /** Absent where a plan is only being checked. Every call then blocks for good. */
    protected readonly real: RealSocket | undefined,
  ) {}

  /** Tries `attempt` on the thread's vCPU until it gives a value. */
  protected call<Value>(
    thread: Thread,
    state: 'readable' | 'writable',
    attempt: (real: RealSocket) => Value | undefined,
    then: (value: Value) => void,
  ): void {
    const { guest, real } = this;
    const caller = thread as GuestThread;
    const { readNs } = guest.kernel.costs;
    const retry = (): void => {
      const value = real && attempt(real);
      if (value !== undefined) {
        then(value);
        return;
      }
      caller.block();
      real?.when(state, () => {
        this.woken(state);
        guest.later(() => caller.unblock(readNs, retry));
      });
    };
    caller.work(readNs, retry);
  }

  protected woken(_state: 'readable' | 'writable'): void {}

  protected copy(thread: Thread, sizeBytes: number, then: () => void): void {
    (thread as GuestThread).work(Math.round(sizeBytes * this.guest.kernel.costs.copyByteNs), then);
  }
}

export class LinuxDatagramSocket extends Blocking implements DatagramSocket {
  /** A ping socket reads and writes ICMP's header too. */
  private readonly headerBytes: number;
  private reading = false;

  constructor(guest: LinuxGuest, peer: number, protocol: number, port: number) {
    super(guest, guest.machine?.datagramSocket(protocol, peer, port));
    this.headerBytes = protocol === ICMP ? DATAGRAM_HEADER_BYTES : 0;
  }

  send(thread: Thread, { payloadBytes, sequence, stampNs }: Datagram, then: () => void): void {
    const { headerBytes } = this;
    if (!(Number.isInteger(payloadBytes) && payloadBytes >= STAMP_BYTES && payloadBytes <= MAX_PAYLOAD_BYTES)) {
      throw new Error(
        `a Linux guest's datagram holds ${STAMP_BYTES} to ${MAX_PAYLOAD_BYTES} bytes, not ${payloadBytes}`,
      );
    }
    const bytes = new Uint8Array(headerBytes + payloadBytes);
    const view = new DataView(bytes.buffer);
    if (headerBytes > 0) {
      view.setUint8(0, ECHO_REQUEST);
      view.setUint16(6, sequence);
    }
    view.setFloat64(headerBytes, sequence);
    view.setFloat64(headerBytes + 8, stampNs);
    const attempt = (real: RealSocket): number | undefined => real.send(bytes);
    this.call(thread, 'writable', attempt, () => this.copy(thread, payloadBytes, then));
  }

  receive(thread: Thread, then: (datagram: Datagram) => void): void {
    const attempt = (real: RealSocket): Uint8Array | undefined => {
      const bytes = real.receive(this.headerBytes + MAX_PAYLOAD_BYTES);
      this.setReading(bytes !== undefined);
      return bytes?.subarray(this.headerBytes);
    };
    this.call(thread, 'readable', attempt, (payload) => {
      const datagram = { payloadBytes: payload.length, sequence: 0, stampNs: 0, ...readStamp(payload) };
      this.copy(thread, payload.length, () => then(datagram));
    });
  }

  protected override woken(state: 'readable' | 'writable'): void {
    if (state === 'readable') this.setReading(true);
  }

  /** The run waits for a reader that has not yet emptied its socket. */
  private setReading(reading: boolean): void {
    this.guest.readers += Number(reading) - Number(this.reading);
    this.reading = reading;
  }
}

export class LinuxListener extends Blocking implements Listener {
  accept(thread: Thread, then: (socket: StreamSocket) => void): void {
    const attempt = (real: RealSocket): RealSocket | undefined => real.accept();
    this.call(thread, 'readable', attempt, (real) => then(new LinuxStreamSocket(this.guest, real)));
  }
}

export class LinuxStreamSocket extends Blocking implements StreamSocket {
  private delayless = false;
  private readonly ended = { reading: false, writing: false };

  get error(): string | undefined {
    const name = this.real?.error;
    return name && (CONNECTION_ERRORS[name] ?? `failed with ${name}`);
  }

  get retransmits(): number {
    return this.real?.retransmits ?? 0;
  }

  get unansweredTimeouts(): number {
    return this.real?.unansweredTimeouts ?? 0;
  }

  get noDelay(): boolean {
    return this.delayless;
  }

  set noDelay(on: boolean) {
    this.delayless = on;
    this.real?.setNoDelay(on);
  }

  /** Writing nothing waits for the handshake. */
  write(thread: Thread, data: Uint8Array | number, then: () => void): void {
    const attempt = (real: RealSocket): number | undefined => real.send(data);
    this.call(thread, 'writable', attempt, (sizeBytes) => {
      const rest = typeof data === 'number' ? data - sizeBytes : data.subarray(sizeBytes);
      const done = (typeof rest === 'number' ? rest : rest.length) === 0 || this.error !== undefined;
      this.copy(thread, sizeBytes, done ? then : () => this.write(thread, rest, then));
    });
  }

  read(thread: Thread, mostBytes: number, then: (sizeBytes: number, bytes: Uint8Array | undefined) => void): void {
    if (!(mostBytes >= 1)) throw new Error(`a read takes 1 byte or more, not ${mostBytes}`);
    const attempt = (real: RealSocket): Uint8Array | undefined => real.receive(Math.floor(mostBytes))?.slice();
    this.call(thread, 'readable', attempt, (bytes) => {
      if (bytes.length === 0) this.finish('reading');
      this.copy(thread, bytes.length, () => then(bytes.length, bytes.length > 0 ? bytes : undefined));
    });
  }

  end(thread: Thread, then: () => void): void {
    this.copy(thread, 0, () => {
      this.real?.end();
      this.finish('writing');
      then();
    });
  }

  abort(thread: Thread, then: () => void): void {
    this.copy(thread, 0, () => {
      this.real?.close(true);
      then();
    });
  }

  private finish(half: 'reading' | 'writing'): void {
    this.ended[half] = true;
    if (this.ended.reading && this.ended.writing) this.real?.close(false);
  }
}
