import { EVERY_PERCENTILE, Histogram } from '../engine/histogram.js';
import { percentOf } from '../engine/json.js';
import { SECOND } from '../engine/time.js';
import type { TimedDatagram } from '../guest/ip.js';
import { Breakdown, type TimedGuest } from './breakdown.js';
import type { WorkloadFigures } from './figures.js';
import { SequenceWindow } from './sequence-window.js';
import { defineWorkload } from './workload.js';

/** After its last request, iputils' ping waits for twice the longest RTT, or this long if it has had no reply. */
const LINGER_NS = 10 * SECOND;

export const ping = defineWorkload({
  type: 'ping',
  description: "ICMP echoes, answered by the target's kernel.",
  options: {
    from: { kind: 'endpoint' },
    to: { kind: 'endpoint' },
    // A prime number of milliseconds, so that the probes meet every phase of a scheduler's round.
    interval: { kind: 'time', default: '53ms', min: '1us' },
    size: { kind: 'size', default: '56B', max: '65507B', description: 'The payload.' },
    count: { kind: 'integer', min: 1, optional: true, description: 'Stop after this many requests.' },
  },
  finite: ({ count }) => count !== undefined,
  roles: {
    from(guest, { to, interval, size, count = Infinity }) {
      const socket = guest.pingSocket(to);
      const sender = guest.thread();
      const reader = guest.thread();
      const replies = new SequenceWindow();
      const rtts = new Histogram();
      const { stopwatch } = guest as TimedGuest;
      const breakdown = new Breakdown();
      let sent = 0;
      let longestNs = 0;
      let dueNs = guest.nowNs;

      const request = (): void => {
        if (guest.endedNs !== undefined) return;
        // A sender that was kept off its CPU does not make up for the requests it missed.
        dueNs = guest.nowNs - dueNs < interval ? dueNs + interval : guest.nowNs + interval;
        guest.tally.sent();
        const echo = { payloadBytes: size, sequence: sent, stampNs: guest.nowNs, journey: stopwatch.start() };
        socket.send(sender, echo, pause);
      };
      const pause = (): void => {
        if (++sent < count) sender.sleepUntil(dueNs, request);
        else
          sender.sleepUntil(guest.nowNs + (rtts.count > 0 ? Math.max(interval, 2 * longestNs) : LINGER_NS), () =>
            guest.finish(),
          );
      };
      const read = (reply: TimedDatagram): void => {
        const rttNs = guest.nowNs - reply.stampNs;
        if (replies.add(reply.sequence)) {
          rtts.record(rttNs);
          guest.tally.received(reply.stampNs);
          guest.tally.latency(reply.stampNs);
          breakdown.record(reply.journey && stopwatch.lap(reply.journey, 'processing'));
        }
        longestNs = Math.max(longestNs, rttNs);
        if (replies.received === count) guest.finish();
        socket.receive(reader, read);
      };
      socket.receive(reader, read);
      sender.sleepUntil(dueNs, request);

      return (): WorkloadFigures['ping'] => ({
        sent,
        received: replies.received,
        duplicates: replies.duplicates,
        lossPercent: percentOf(sent - replies.received, sent),
        rttMs: rtts.distributionMs(),
        rttPercentilesMs: rtts.percentilesMs(EVERY_PERCENTILE),
        breakdownMs: breakdown.meansMs(),
      });
    },
  },
});
