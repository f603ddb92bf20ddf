import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import type { Refusal } from '../../storage/hdfs/protocol.js';
import { readRecord, Turns, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import type { Done } from './map-job.js';

/** sqoop.export.records.per.statement and sqoop.export.statements.per.transaction */
export const STATEMENT_ROWS = 100;
const TRANSACTION_STATEMENTS = 100;

/** The kinds of record. An insert's first number is its rows, and a commit's the bytes inserted since the last. */
export const INSERT = 1;
export const COMMIT = 2;

/** Sqoop's AsyncSqlRecordWriter: a second thread runs one statement while the mapper builds the next. */
export class SqoopWriter {
  private readonly thread: Thread;
  private readonly socket: StreamSocket;
  private readonly turns = new Turns(0);
  private statements = 0;
  private openRows = 0;
  private failure: Refusal | undefined = undefined;

  /** `committed` hears of the rows of each transaction. */
  constructor(
    guest: Guest,
    private readonly database: string,
    private readonly rowBytes: number,
    private readonly committed: (rows: number) => void,
  ) {
    this.thread = guest.thread();
    this.socket = guest.connect(this.thread, database, () => this.turns.pass());
    this.socket.noDelay = true;
  }

  /** Calls `then` when the statement before this one is done. */
  insert(rows: number, then: Done): void {
    this.turns.take(() => {
      const { failure } = this;
      const pass = (): void => this.turns.pass();
      this.openRows += rows;
      this.execute(INSERT, rows, rows * this.rowBytes, () =>
        ++this.statements % TRANSACTION_STATEMENTS === 0 ? this.commit(pass) : pass(),
      );
      then(failure);
    });
  }

  close(then: Done): void {
    this.turns.take(() => this.commit(() => this.socket.end(this.thread, () => then(this.failure))));
  }

  private commit(then: () => void): void {
    const rows = this.openRows;
    this.openRows = 0;
    this.execute(COMMIT, rows * this.rowBytes, 0, () => {
      if (this.failure === undefined) this.committed(rows);
      then();
    });
  }

  private execute(kind: number, first: number, sizeBytes: number, then: () => void): void {
    const { socket, thread } = this;
    writeRecord(socket, thread, { kind, first, second: 0, sizeBytes }, () =>
      readRecord(socket, thread, (answer) => {
        const error = `the connection to ${this.database} ${socket.error ?? 'was closed by the peer'}`;
        if (answer === undefined) this.failure ??= { error };
        then();
      }),
    );
  }
}
