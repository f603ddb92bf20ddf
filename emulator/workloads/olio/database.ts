import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { readRecord, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';

// The sizes are estimates.
const STATEMENT_BYTES = 200;
const ROWS_BYTES = 2000;
const LOG_RECORD_BYTES = 4096;
/** InnoDB's default in MySQL 5.5: two files of 5 MiB, written round and round. */
const LOG_BYTES = 10 * 2 ** 20;

const QUERY = 0;
const COMMIT = 1;

/** MySQL, with a thread for each connection and its tables in memory. A commit waits for its log to reach the disk. */
export function serveDatabase(guest: Guest, queryCycles: number): void {
  const listener = guest.listen();
  const acceptor = guest.thread();
  const log = guest.file(LOG_BYTES);
  let commits = 0;

  const commit = (thread: Thread, then: () => void): void =>
    log.write(thread, (commits++ * LOG_RECORD_BYTES) % LOG_BYTES, LOG_RECORD_BYTES, () => log.sync(thread, then));
  const serve = (socket: StreamSocket, thread: Thread): void =>
    readRecord(socket, thread, (statement) => {
      if (statement === undefined) return socket.end(thread, () => {});
      const { kind } = statement;
      const reply = { sizeBytes: kind === COMMIT ? 0 : ROWS_BYTES, kind, first: 0, second: 0 };
      const answer = (): void => writeRecord(socket, thread, reply, () => serve(socket, thread));
      thread.compute(queryCycles, kind === COMMIT ? () => commit(thread, answer) : answer);
    });
  const accept = (socket: StreamSocket): void => {
    socket.noDelay = true;
    serve(socket, guest.thread());
    listener.accept(acceptor, accept);
  };
  listener.accept(acceptor, accept);
}

/** One web worker's persistent connection, which it opens when it first needs it and again after a failure. */
export class DatabaseLink {
  private socket: StreamSocket | undefined = undefined;

  constructor(
    private readonly guest: Guest,
    private readonly thread: Thread,
    private readonly server: string,
  ) {}

  execute(commits: boolean, then: (answered: boolean) => void): void {
    const { socket, thread } = this;
    if (socket === undefined) {
      this.socket = this.guest.connect(thread, this.server, () => this.execute(commits, then));
      this.socket.noDelay = true;
      return;
    }
    const statement = { sizeBytes: STATEMENT_BYTES, kind: commits ? COMMIT : QUERY, first: 0, second: 0 };
    writeRecord(socket, thread, statement, () =>
      readRecord(socket, thread, (reply) => {
        if (reply === undefined) this.socket = undefined;
        then(reply !== undefined);
      }),
    );
  }
}
