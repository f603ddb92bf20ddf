import { milliseconds } from '../engine/histogram.js';
import { percentOf, rounded } from '../engine/json.js';
import type { OptionValues } from '../engine/options.js';
import type { Datagram } from '../guest/ip.js';
import type { WorkloadFigures } from './figures.js';
import { SequenceWindow } from './sequence-window.js';
import { defineWorkload, type Guest } from './workload.js';

const UDP_OPTIONS = {
  from: { kind: 'endpoint' },
  to: { kind: 'endpoint' },
  // The defaults are iperf 2's.
  rate: { kind: 'rate', default: '1mibit', min: '1bit', description: 'The rate of the payload.' },
  size: { kind: 'size', default: '1470B', min: '1B', max: '65507B', description: "Each datagram's payload." },
} as const;

type UdpOptions = OptionValues<typeof UDP_OPTIONS>;
type Sent = { sent: number; sendingNs: number };
type Read = Record<'received' | 'duplicates' | 'reordered' | 'readingNs' | 'jitterNs' | 'meanJitterNs', number>;

/** Keeps to a schedule and catches up when it is late, as iperf does. */
function sender(guest: Guest, { to, rate, size }: UdpOptions): () => Sent {
  const socket = guest.udpSocket(to);
  const thread = guest.thread();
  const startNs = guest.nowNs;
  const intervalNs = (size * 8e9) / rate;
  let sent = 0;

  const send = (): void => {
    if (guest.endedNs !== undefined) return;
    guest.tally.sent();
    socket.send(thread, { payloadBytes: size, sequence: sent, stampNs: guest.nowNs }, pace);
  };
  const pace = (): void => {
    const dueNs = startNs + Math.round(++sent * intervalNs);
    if (dueNs <= guest.nowNs) send();
    else thread.sleepUntil(dueNs, send);
  };
  thread.sleepUntil(startNs, send);
  return () => ({ sent, sendingNs: (guest.endedNs ?? guest.nowNs) - startNs });
}

function receiver(guest: Guest, { from }: UdpOptions): () => Read {
  const socket = guest.udpSocket(from);
  const thread = guest.thread();
  const window = new SequenceWindow();
  // Fields, because V8 would allocate for each new value of a captured variable.
  const times = { firstNs: 0, lastNs: 0, transitNs: 0, jitterNs: 0, jitterSumNs: 0 };

  const read = ({ sequence, stampNs, payloadBytes }: Datagram): void => {
    if (window.add(sequence)) {
      guest.tally.received(stampNs);
      guest.tally.bytes(payloadBytes);
      const transitNs = guest.nowNs - stampNs;
      // RFC 3550, 6.4.1, which is what iperf reports.
      if (window.received === 1) times.firstNs = guest.nowNs;
      else times.jitterNs += (Math.abs(transitNs - times.transitNs) - times.jitterNs) / 16;
      times.jitterSumNs += times.jitterNs;
      times.transitNs = transitNs;
      times.lastNs = guest.nowNs;
    }
    socket.receive(thread, read);
  };
  socket.receive(thread, read);
  return () => ({
    received: window.received,
    duplicates: window.duplicates,
    reordered: window.reordered,
    readingNs: times.lastNs - times.firstNs,
    jitterNs: times.jitterNs,
    meanJitterNs: times.jitterSumNs / Math.max(1, window.received - 1),
  });
}

export const udp = defineWorkload({
  type: 'udp',
  description: 'A UDP stream at a constant rate, measured as by iperf.',
  options: UDP_OPTIONS,
  roles: { from: sender, to: receiver },
  summarise({ from: { sent, sendingNs }, to }, { rate, size }, warn): WorkloadFigures['udp'] {
    const megabits = (datagrams: number, overNs: number): number | null =>
      overNs > 0 ? rounded((datagrams * size * 8e3) / overNs, 6) : null;
    const due = (sendingNs * rate) / (size * 8e9);
    if (sent < 0.98 * due - 1) {
      const reached = Number(megabits(sent, sendingNs)?.toPrecision(4));
      warn(`its NIC or its CPU held the sender to ${reached} of the ${rate / 1e6} Mbit/s asked for`);
    }
    return {
      sent,
      received: to.received,
      duplicates: to.duplicates,
      lossPercent: percentOf(sent - to.received, sent),
      reordered: to.reordered,
      // A queue that drains after the end must not lift the figure above the link's rate.
      throughputMbit: megabits(to.received, Math.max(sendingNs, to.readingNs)),
      jitterMs: to.received > 1 ? milliseconds(to.jitterNs) : null,
      meanJitterMs: to.received > 1 ? milliseconds(to.meanJitterNs) : null,
    };
  },
});
