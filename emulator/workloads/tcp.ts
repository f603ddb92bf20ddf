import { rounded } from '../engine/json.js';
import type { OptionValues } from '../engine/options.js';
import { SECOND } from '../engine/time.js';
import { WIDE_ZERO } from '../engine/wide.js';
import { troubleWith } from './connection-trouble.js';
import type { WorkloadFigures } from './figures.js';
import { defineWorkload, type Guest } from './workload.js';

const TCP_OPTIONS = {
  from: { kind: 'endpoint' },
  to: { kind: 'endpoint' },
  size: { kind: 'size', optional: true, description: 'Stop after this much. Default: send until the end.' },
  rate: {
    kind: 'rate',
    min: '1bit',
    optional: true,
    description: 'The most that the application writes. Default: no limit.',
  },
} as const;

/** iperf's length for each write and read. */
const BLOCK_BYTES = 128 * 1024;
/** Under a rate, it writes at least this often, as iperf3's pacing timer does. */
const WRITES_PER_SECOND = 1000;
const LEAST_BLOCK_BYTES = 1448;

type TcpOptions = OptionValues<typeof TCP_OPTIONS>;
type Sent = { retransmits: number; error: string | null };
type Read = { bytes: number; elapsedNs: number; completed: boolean };

function sender(guest: Guest, { to, size = Infinity, rate = Infinity }: TcpOptions): () => Sent {
  const thread = guest.thread();
  // A whole segment at a time, unless that would be over a tenth of a second's worth.
  const leastBytes = Math.min(LEAST_BLOCK_BYTES, Math.ceil(rate / 8 / 10));
  const blockBytes = Math.min(BLOCK_BYTES, Math.max(leastBytes, Math.ceil(rate / 8 / WRITES_PER_SECOND)));
  let startNs: number | undefined;
  let written = WIDE_ZERO;

  const write = (): void => {
    if (guest.endedNs !== undefined) return;
    startNs ??= guest.nowNs;
    const dueNs = startNs + Math.round((written * 8 * SECOND) / rate);
    if (written === size || socket.error !== undefined) {
      // The receiver ends its side when it has read everything.
      socket.end(thread, () => socket.read(thread, 1, () => guest.finish()));
    } else if (dueNs > guest.nowNs) {
      thread.sleepUntil(dueNs, write);
    } else {
      const sizeBytes = Math.min(blockBytes, size - written);
      written += sizeBytes;
      socket.write(thread, sizeBytes, write);
    }
  };
  const socket = guest.connect(thread, to, write);
  return () => ({
    retransmits: socket.retransmits,
    error: troubleWith(to, socket, startNs !== undefined, guest.endedNs !== undefined),
  });
}

function receiver(guest: Guest, { size }: TcpOptions): () => Read {
  const thread = guest.thread();
  const startNs = guest.nowNs;
  // A field, because V8 would allocate for each new value of a captured variable.
  const total = { bytes: WIDE_ZERO };
  let completedNs: number | undefined;

  guest.listen().accept(thread, (socket) => {
    const read = (sizeBytes: number): void => {
      if (guest.endedNs === undefined) {
        total.bytes += sizeBytes;
        guest.tally.bytes(sizeBytes);
        if (total.bytes === size) completedNs ??= guest.nowNs;
      }
      if (sizeBytes > 0) socket.read(thread, BLOCK_BYTES, read);
      else socket.end(thread, () => {});
    };
    socket.read(thread, BLOCK_BYTES, read);
  });
  return () => ({
    bytes: total.bytes,
    elapsedNs: (completedNs ?? guest.endedNs ?? guest.nowNs) - startNs,
    completed: completedNs !== undefined,
  });
}

export const tcp = defineWorkload({
  type: 'tcp',
  description: 'A bulk transfer over one TCP connection, as by iperf.',
  options: TCP_OPTIONS,
  finite: ({ size }) => size !== undefined,
  roles: { from: sender, to: receiver },
  summarise(
    { from: { retransmits, error }, to: { bytes, elapsedNs, completed } },
    { size },
    warn,
  ): WorkloadFigures['tcp'] {
    // Once all has arrived, trouble with closing is of no interest.
    const failure = completed ? null : error;
    if (failure !== null) warn(failure);
    else if (size !== undefined && !completed) warn(`only ${bytes} of ${size} bytes had been read when the run ended`);
    return {
      bytes,
      throughputMbit: elapsedNs > 0 ? rounded((bytes * 8e3) / elapsedNs, 6) : null,
      retransmits,
      completed: size === undefined ? failure === null && bytes > 0 : completed,
      error: failure,
    };
  },
});
