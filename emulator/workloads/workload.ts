import type { Json, JsonObject } from '../engine/json.js';
import type { Options, OptionValues } from '../engine/options.js';
import type { File } from '../guest/block/file.js';
import type { DatagramSocket } from '../guest/datagram-socket.js';
import type { Listener } from '../guest/tcp/listener.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import type { Thread, ThreadOptions } from '../guest/thread.js';
import type { Tally } from './tally.js';

/** What one end of a workload sees of the VM or bare host that it runs on. */
export interface Guest {
  readonly name: string;
  readonly cpus: number;
  readonly frequencyHz: number;
  /** The size of one core's cache. */
  readonly cacheBytes: number;
  /** What it costs to copy one byte that is in the cache. */
  readonly copyCyclesPerByte: number;
  /** Model time, counted from the start of the warm-up. */
  readonly nowNs: number;
  /** When the measured time ended, or undefined while it lasts. Start nothing new once it has. */
  readonly endedNs: number | undefined;
  /** The CPU time of all the guest's threads so far. */
  readonly threadNs: number;
  readonly tally: Tally;
  /** Uniform over [0, 1), from the run's seed. */
  random(): number;
  thread(options?: ThreadOptions): Thread;
  /** A UDP socket to the same workload's end on `peer`. */
  udpSocket(peer: string): DatagramSocket;
  /** A socket whose datagrams the kernel of `peer` echoes. */
  pingSocket(peer: string): DatagramSocket;
  /** Listens for TCP connections, by default on the workload's own port and with a backlog of 128. */
  listen(options?: { readonly port?: number; readonly backlog?: number }): Listener;
  /** Opens a TCP connection, and blocks `thread` until that has worked or the socket has an `error`. */
  connect(thread: Thread, peer: string, then: () => void, options?: { readonly port?: number }): StreamSocket;
  /** A new file on the host's disk. None of it is in the page cache. */
  file(sizeBytes: number): File;
  /** Says that a finite workload has done its work. One end calls it. */
  finish(): void;
}

/**
 * A kind of workload. Its ends may run in different processes, so they share nothing but sockets.
 * Reports are plain JSON.
 */
export interface WorkloadDefinition<
  Specs extends Options = Options,
  Reports extends Record<string, Json> = Record<string, Json>,
> {
  /** Its name in a scenario. */
  readonly type: string;
  readonly description?: string;
  readonly options: Specs;
  /**
   * Its ends, each under the name of the `endpoint` option that says where it runs. Each is called at the
   * workload's start time, and returns a function that gives its report when the run is over.
   */
  readonly roles: {
    // A method's parameters are compared loosely, which lets one list hold definitions with any options.
    readonly [Key in keyof Reports]: { role(guest: Guest, options: OptionValues<Specs>): () => Reports[Key] }['role'];
  };
  /** Without a `start`, it runs in the warm-up too. */
  readonly background?: boolean;
  /** Whether it will call `finish` with these options. Default false. */
  finite?(options: OptionValues<Specs>): boolean;
  /** Makes the workload's result from its ends' reports. Default: their fields side by side. */
  summarise?(reports: Reports, options: OptionValues<Specs>, warn: (message: string) => void): JsonObject;
}

/** Returns its argument, with the types of the options and the reports worked out. */
export function defineWorkload<const Specs extends Options, Reports extends Record<string, Json>>(
  definition: WorkloadDefinition<Specs, Reports>,
): WorkloadDefinition<Specs, Reports> {
  return definition;
}
