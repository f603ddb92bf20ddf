import type { Frame } from '../../net/frame.js';

// What the model needs of a real Linux. services/linux has it, and the model never learns how.

/** The state of one `command` workload's process. */
export interface RealCommand {
  /** Null until it has ended. A signal gives 128 plus its number, as in a shell. */
  readonly exitCode: number | null;
  /** It ended by itself, and not by a crash or at the end of the run. */
  readonly completed: boolean;
  readonly elapsedNs: number;
  /** The end of each stream, and how many characters before that are not kept. */
  readonly stdout: string;
  readonly stderr: string;
  readonly lostCharacters: number;
  start(onExit: () => void): void;
}

/** A socket of the real kernel. No call blocks. */
export interface RealSocket {
  /** The name of the error that ended the connection, such as ECONNRESET. */
  readonly error: string | undefined;
  readonly retransmits: number;
  readonly unansweredTimeouts: number;
  /** Returns how many bytes it took, or undefined if it would block. A number stands for that many zeros. */
  send(data: Uint8Array | number): number | undefined;
  /** Undefined if it would block, and empty at the end of a stream. The next call overwrites the bytes. */
  receive(mostBytes: number): Uint8Array | undefined;
  accept(): RealSocket | undefined;
  /** Calls `then` once, from outside the model's events. */
  when(state: 'readable' | 'writable', then: () => void): void;
  setNoDelay(on: boolean): void;
  end(): void;
  close(reset: boolean): void;
}

export interface RealMachine {
  /** Hands a frame to the kernel, which takes it even while the processes are frozen. */
  deliver(frame: Frame, atNs: number): void;
  deliverBytes(frame: Uint8Array): void;
  /** Kills what is running, and resets the connections of workloads. */
  crash(): void;
  /** Starts the background commands again, and any that fell due meanwhile. */
  restart(): void;
  command(workload: string): RealCommand;
  /** A socket for UDP or for pings, with this port or identifier at both ends. */
  datagramSocket(protocol: number, peer: number, port: number): RealSocket;
  listen(port: number, backlog: number): RealSocket;
  /** It becomes writable when the handshake has worked or failed. */
  connect(peer: number, port: number): RealSocket;
}
