import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { troubleWith } from '../connection-trouble.js';
import { readRecord, type StreamRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';

/** The kinds of packet. A long message is announced, and goes only when the receiver has asked for it. */
const [DATA, READY_TO_SEND, CLEAR_TO_SEND, HELLO] = [0, 1, 2, 3];
const HEAD_BYTES = 40;
/** MPICH2's limit for sending without asking, over TCP. */
const MOST_EAGER_BYTES = 128 * 1024;

/** Runs `then` once each of the steps has called back. */
export function inParallel(steps: readonly ((done: () => void) => void)[], then: () => void): void {
  let left = steps.length + 1;
  const done = (): void => {
    if (--left === 0) then();
  };
  for (const step of steps) step(done);
  done();
}

/** The connection to another rank. Both sides run the same program, so messages need no tags. */
class Peer {
  private readonly writer: Thread;
  private readonly writing = new Turns();
  private readonly arrived = [new Turns(0), new Turns(0), new Turns(0)] as const;

  constructor(
    guest: Guest,
    readonly socket: StreamSocket,
    reader: Thread,
    lost: () => void,
  ) {
    this.writer = guest.thread();
    socket.noDelay = true;
    const take = (record?: StreamRecord): void => {
      if (!record) return lost();
      readRecord(socket, reader, take);
      this.arrived[record.kind]?.pass();
    };
    readRecord(socket, reader, take);
  }

  send(sizeBytes: number, then: () => void): void {
    const data = (): void => this.write(DATA, sizeBytes, then);
    if (sizeBytes <= MOST_EAGER_BYTES) data();
    else this.write(READY_TO_SEND, 0, () => this.arrived[CLEAR_TO_SEND]?.take(data));
  }

  receive(sizeBytes: number, then: () => void): void {
    if (sizeBytes > MOST_EAGER_BYTES) this.arrived[READY_TO_SEND]?.take(() => this.write(CLEAR_TO_SEND, 0, () => {}));
    this.arrived[DATA]?.take(then);
  }

  write(kind: number, sizeBytes: number, then: () => void, first = 0): void {
    this.writing.take(() =>
      writeRecord(this.socket, this.writer, { kind, sizeBytes: HEAD_BYTES + sizeBytes, first, second: 0 }, () => {
        this.writing.pass();
        then();
      }),
    );
  }
}

/** One rank's view of MPI_COMM_WORLD: a TCP connection to each of the others. */
export class Communicator {
  readonly rank: number;
  readonly size: number;
  private readonly peers: Peer[] = [];
  private readonly dialling = new Map<number, StreamSocket>();

  /** `lost` hears of each connection that fails. What waits on that one then waits for ever. */
  constructor(
    private readonly guest: Guest,
    private readonly names: readonly string[],
    private readonly lost: () => void,
  ) {
    this.rank = names.indexOf(guest.name);
    this.size = names.length;
  }

  get error(): string | null {
    const troubles = this.names.map((name, rank) => {
      const socket = this.peers[rank]?.socket ?? this.dialling.get(rank);
      return socket && troubleWith(name, socket, rank in this.peers, this.guest.endedNs !== undefined);
    });
    return troubles.find(Boolean) ?? null;
  }

  /** Each rank dials those below it, and says who it is. */
  open(then: () => void): void {
    const { guest, lost } = this;
    const listener = guest.listen();
    const dial = (name: string, rank: number, done: () => void): void => {
      const thread = guest.thread();
      const socket = guest.connect(thread, name, () => {
        this.peers[rank] = new Peer(guest, socket, thread, lost);
        this.peers[rank].write(HELLO, 0, done, this.rank);
      });
      this.dialling.set(rank, socket);
    };
    const answer = (done: () => void): void => {
      const thread = guest.thread();
      listener.accept(thread, (socket) =>
        readRecord(socket, thread, (hello) => {
          if (!hello) return lost();
          this.peers[hello.first] = new Peer(guest, socket, thread, lost);
          done();
        }),
      );
    };
    inParallel(
      this.names.flatMap((name, rank) => {
        if (rank === this.rank) return [];
        return rank < this.rank ? (done: () => void) => dial(name, rank, done) : answer;
      }),
      then,
    );
  }

  /** MPI_Sendrecv. Ranks count round the ring, so they may be negative or too large. */
  sendReceive(to: number, from: number, sizeBytes: number, then: () => void): void {
    const peer = (rank: number): Peer => this.peers[(rank + this.size) % this.size] as Peer;
    inParallel([(done) => peer(from).receive(sizeBytes, done), (done) => peer(to).send(sizeBytes, done)], then);
  }
}
