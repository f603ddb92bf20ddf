import type { HdfsClient } from '../../storage/hdfs/client.js';
import type { InputStream, Sink } from '../../storage/hdfs/input-stream.js';
import { type Refusal, refused } from '../../storage/hdfs/protocol.js';
import { type HdfsGuest, Job } from '../hdfs-guest.js';

export type Done = (failure?: Refusal) => void;

/** mapred.tasktracker.map.tasks.maximum */
export const MAPS = { kind: 'integer', min: 1, max: 64, default: 2, description: 'Map tasks at once.' } as const;

/** TestDFSIO's default, and the only size that the dissertation names for an application. */
export const BUFFER = { kind: 'size', min: '1B', default: '1MB', description: 'Each call that reads.' } as const;

/** A MapReduce job whose tasks all run in one guest. Starting a task takes no time. */
export class MapJob extends Job implements Sink {
  /** What HDFS has given to its tasks. */
  hdfsBytes = 0;

  /** A thread with connections of its own. */
  newClient(): HdfsClient {
    return (this.guest as HdfsGuest).hdfs();
  }

  take(sizeBytes: number): void {
    if (this.measuring) this.hdfsBytes += sizeBytes;
  }

  copied(): void {}

  setback(kind: 'failover' | 'fallback', message: string): void {
    if (kind === 'failover') this.failover(message);
  }

  /** Runs each task in the first of `slots` that is free. A failure starts no more, and ends the job with the rest. */
  map(tasks: number, slots: number, task: (index: number, client: HdfsClient, done: Done) => void, then: Done): void {
    let started = 0;
    let running = Math.min(tasks, slots);
    let first: Refusal | undefined;
    const fill = (client: HdfsClient, failure?: Refusal): void => {
      first ??= failure;
      if (!this.measuring) return;
      if (started < tasks && first === undefined) task(started++, client, (outcome) => fill(client, outcome));
      else if (--running === 0) then(first);
    };
    for (let slot = running; slot > 0; slot--) fill(this.newClient());
  }

  /** Opens a file for `use`, and closes it afterwards. */
  withFile(client: HdfsClient, path: string, use: (stream: InputStream, done: Done) => void, then: Done): void {
    client.open(path, this, (stream) => {
      if (refused(stream)) return then(stream);
      use(stream, (failure) => stream.close(() => then(failure)));
    });
  }

  /** Reads a range from its start on, and gives `consume` the size of each request as it comes. */
  stream(
    stream: InputStream,
    [from, to]: readonly [number, number],
    requestBytes: number,
    consume: (sizeBytes: number, next: Done) => void,
    then: Done,
  ): void {
    const step = (at: number, failure?: Refusal): void => {
      if (!this.measuring) return;
      if (failure !== undefined || at === to) return then(failure);
      const end = Math.min(to, at + requestBytes);
      const askedNs = this.guest.nowNs;
      stream.read(at, end, to, (unread) => {
        if (unread !== undefined) return then(unread);
        this.guest.tally.bytes(end - at);
        if (this.measuring) this.guest.tally.latency(askedNs);
        consume(end - at, (unused) => step(end, unused));
      });
    };
    step(from);
  }
}

/** The share of `count` things that falls to one of `parts`, as a range. */
export function splitOf(count: number, parts: number, index: number): [from: number, to: number] {
  return [Math.floor((count * index) / parts), Math.floor((count * (index + 1)) / parts)];
}
