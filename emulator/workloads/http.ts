import { Histogram } from '../engine/histogram.js';
import { rounded } from '../engine/json.js';
import type { OptionValues } from '../engine/options.js';
import { SECOND } from '../engine/time.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import type { Thread } from '../guest/thread.js';
import type { WorkloadFigures } from './figures.js';
import { readExactly } from './records.js';
import { defineWorkload, type Guest } from './workload.js';

const HTTP_OPTIONS = {
  from: { kind: 'endpoint' },
  to: { kind: 'endpoint' },
  rate: { kind: 'number', default: 10, min: 0.001, max: 100_000, description: 'New connections each second.' },
  size: { kind: 'size', default: '5KiB', description: 'The page.' },
  cycles: { kind: 'integer', default: 500_000, min: 0, description: "The server's own work for each request." },
  workers: { kind: 'integer', default: 150, min: 1, max: 10_000, description: 'Each serves one connection at a time.' },
  timeout: { kind: 'time', default: '30s', min: '1ms', description: 'The client gives a connection up after this.' },
} as const;

/** A GET with a Host and a User-Agent, and the head of the reply to it. */
const REQUEST_BYTES = 70;
const REPLY_HEAD_BYTES = 250;
/** The usual limit of 1024 descriptors, less two. httperf counts a connection beyond it as an error. */
const MOST_OPEN = 1022;

type HttpOptions = OptionValues<typeof HTTP_OPTIONS>;

/** The connections of one end that are in use, oldest first, and what all of its connections have sent again. */
class OpenSockets {
  readonly since = new Map<StreamSocket, number>();
  private earlierRetransmits = 0;

  get retransmits(): number {
    return [...this.since.keys()].reduce((sum, socket) => sum + socket.retransmits, this.earlierRetransmits);
  }

  close(socket: StreamSocket, thread: Thread, then: () => void): void {
    this.since.delete(socket);
    this.earlierRetransmits += socket.retransmits;
    socket.end(thread, then);
  }
}

/** Opens connections on a schedule, whatever becomes of the earlier ones. */
function httperf(guest: Guest, { to, rate, size, timeout }: HttpOptions): () => WorkloadFigures['http'] {
  const clock = guest.thread();
  const idle: Thread[] = [];
  const open = new OpenSockets();
  const [connects, responses, lifetimes] = [new Histogram(), new Histogram(), new Histogram()];
  const startNs = guest.nowNs;
  let connections = 0;
  let errors = 0;

  const fetch = (thread: Thread): void => {
    const openedNs = guest.nowNs;
    const done = (whole: boolean): void => {
      if (guest.endedNs !== undefined) return;
      guest.tally.sent(openedNs);
      if (whole) {
        guest.tally.received(openedNs);
        lifetimes.record(guest.nowNs - openedNs);
        guest.tally.latency(openedNs);
        guest.tally.bytes(size);
      } else {
        errors++;
      }
      open.close(socket, thread, () => idle.push(thread));
    };
    const ask = (): void => {
      if (socket.error !== undefined || guest.endedNs !== undefined) return done(false);
      const askedNs = guest.nowNs;
      connects.record(askedNs - openedNs);
      const answered = (readBytes: number): void => {
        if (readBytes === 0 || guest.endedNs !== undefined) return done(false);
        responses.record(guest.nowNs - askedNs);
        const leftBytes = REPLY_HEAD_BYTES + size - readBytes;
        if (leftBytes > 0) readExactly(socket, thread, leftBytes, done);
        else done(true);
      };
      socket.write(thread, REQUEST_BYTES, () => socket.read(thread, REPLY_HEAD_BYTES + size, answered));
    };
    const socket = guest.connect(thread, to, ask);
    open.since.set(socket, openedNs);
  };
  const tick = (): void => {
    if (guest.endedNs !== undefined) return;
    const dueNs = startNs + Math.round((connections * SECOND) / rate);
    for (const [socket, openedNs] of open.since) {
      if (socket.error !== undefined) continue;
      if (guest.nowNs >= openedNs + timeout) return socket.abort(clock, tick);
      if (guest.nowNs < dueNs) return clock.sleepUntil(Math.min(dueNs, openedNs + timeout), tick);
      break;
    }
    if (guest.nowNs >= dueNs) {
      connections++;
      if (open.since.size < MOST_OPEN) fetch(idle.pop() ?? guest.thread());
      else {
        errors++;
        guest.tally.sent();
      }
      return clock.compute(1, tick);
    }
    clock.sleepUntil(dueNs, tick);
  };
  clock.compute(1, tick);

  return () => {
    const elapsedNs = (guest.endedNs ?? guest.nowNs) - startNs;
    const perSecond = (each: number): number | null =>
      elapsedNs > 0 ? rounded((each * lifetimes.count * SECOND) / elapsedNs, 6) : null;
    return {
      connections,
      replies: lifetimes.count,
      errors,
      repliesPerSecond: perSecond(1),
      throughputMbit: perSecond((8 * size) / 1e6),
      connectMs: connects.distributionMs(),
      responseMs: responses.distributionMs(),
      connectionMs: lifetimes.distributionMs(),
      retransmits: open.retransmits,
    };
  };
}

/** As Apache's prefork: a worker stays with its connection until the client closes it. */
function server(guest: Guest, { size, cycles, workers }: HttpOptions): () => { retransmits: number } {
  const listener = guest.listen();
  const open = new OpenSockets();
  const work = (thread: Thread): void =>
    listener.accept(thread, (socket) => {
      open.since.set(socket, guest.nowNs);
      const leave = (): void => open.close(socket, thread, () => work(thread));
      const reply = (): void => socket.write(thread, REPLY_HEAD_BYTES + size, () => socket.read(thread, 1, leave));
      readExactly(socket, thread, REQUEST_BYTES, (whole) => (whole ? thread.compute(cycles, reply) : leave()));
    });
  for (let worker = 0; worker < workers; worker++) work(guest.thread());
  return () => ({ retransmits: open.retransmits });
}

export const http = defineWorkload({
  type: 'http',
  description: 'A model of a web server under httperf: a steady rate of connections, each for one page.',
  options: HTTP_OPTIONS,
  roles: { from: httperf, to: server },
  summarise({ from, to }, _options, warn): WorkloadFigures['http'] {
    if (from.errors > 0)
      warn(`${from.errors} of ${from.connections} connections failed, timed out or were never opened`);
    else if (from.replies === 0)
      warn('no reply had come whole when the run ended: see that the server can be reached, or raise the duration');
    return { ...from, retransmits: from.retransmits + to.retransmits };
  },
});
