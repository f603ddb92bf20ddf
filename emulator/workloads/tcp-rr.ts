import { EVERY_PERCENTILE, Histogram } from '../engine/histogram.js';
import { rounded } from '../engine/json.js';
import { SECOND } from '../engine/time.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import { Breakdown, Exchange } from './breakdown.js';
import { troubleWith } from './connection-trouble.js';
import type { WorkloadFigures } from './figures.js';
import { readExactly } from './records.js';
import { defineWorkload } from './workload.js';

export const tcpRr = defineWorkload({
  type: 'tcp-rr',
  description: "Requests and responses over one TCP connection, one at a time, as by netperf's TCP_RR.",
  options: {
    from: { kind: 'endpoint' },
    to: { kind: 'endpoint' },
    request: { kind: 'size', default: '1B', min: '1B' },
    response: { kind: 'size', default: '1B', min: '1B' },
    count: { kind: 'integer', min: 1, optional: true, description: 'Stop after this many transactions.' },
  },
  finite: ({ count }) => count !== undefined,
  roles: {
    from(guest, { to, request, response, count = Infinity }) {
      const thread = guest.thread();
      const times = new Histogram();
      const breakdown = new Breakdown();
      let startNs: number | undefined;
      let finishedNs: number | undefined;
      let askedNs = 0;

      const ask = (): void => {
        startNs ??= guest.nowNs;
        askedNs = guest.nowNs;
        exchange.ask();
        socket.write(thread, request, () => {
          exchange.written();
          readExactly(socket, thread, response, answered);
        });
      };
      const answered = (whole: boolean): void => {
        if (guest.endedNs !== undefined) return;
        if (whole) {
          times.record(guest.nowNs - askedNs);
          guest.tally.latency(askedNs);
          breakdown.record(exchange.read());
        }
        if (whole && times.count < count) {
          ask();
          return;
        }
        if (whole) finishedNs = guest.nowNs;
        socket.end(thread, () => guest.finish());
      };
      const socket = guest.connect(thread, to, ask);
      const exchange = new Exchange(guest, socket);

      return () => {
        const elapsedNs = (finishedNs ?? guest.endedNs ?? guest.nowNs) - (startNs ?? Infinity);
        const error =
          finishedNs === undefined ? troubleWith(to, socket, startNs !== undefined, guest.endedNs !== undefined) : null;
        return {
          transactions: times.count,
          transactionsPerSecond: elapsedNs > 0 ? rounded((times.count * SECOND) / elapsedNs, 3) : null,
          rttMs: times.distributionMs(),
          rttPercentilesMs: times.percentilesMs(EVERY_PERCENTILE),
          breakdownMs: breakdown.meansMs(),
          retransmits: socket.retransmits,
          completed: count === Infinity ? error === null && times.count > 0 : finishedNs !== undefined,
          error,
        };
      };
    },

    to(guest, { from, request, response }) {
      const thread = guest.thread();
      let accepted: StreamSocket | undefined;
      guest.listen().accept(thread, (socket) => {
        accepted = socket;
        const exchange = new Exchange(guest, socket);
        const serve = (): void => {
          exchange.written();
          readExactly(socket, thread, request, answer);
        };
        const answer = (whole: boolean): void => {
          if (whole) {
            exchange.answer();
            socket.write(thread, response, serve);
          } else {
            socket.end(thread, () => {});
          }
        };
        serve();
      });
      return () => ({
        retransmits: accepted?.retransmits ?? 0,
        error: accepted ? troubleWith(from, accepted, true, guest.endedNs !== undefined) : null,
      });
    },
  },
  summarise({ from, to }, { count }, warn): WorkloadFigures['tcp-rr'] {
    // A client that waits for a response has nothing to retransmit, so only the server may know of a dead path.
    const error = count !== undefined && from.completed ? null : (from.error ?? to.error);
    if (error !== null) warn(error);
    else if (count !== undefined && !from.completed)
      warn(`only ${from.transactions} of ${count} transactions were done when the run ended`);
    return {
      ...from,
      retransmits: from.retransmits + to.retransmits,
      completed: from.completed && error === null,
      error,
    };
  },
});
