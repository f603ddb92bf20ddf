import { percentOf } from '../../engine/json.js';
import type { OptionValues } from '../../engine/options.js';
import { MILLISECOND } from '../../engine/time.js';
import type { DatagramSocket } from '../../guest/datagram-socket.js';
import type { Datagram } from '../../guest/ip.js';
import type { VoiceFigures, WorkloadFigures } from '../figures.js';
import { SequenceWindow } from '../sequence-window.js';
import { defineWorkload, type Guest } from '../workload.js';
import { Jitter, meanJitterMs } from './jitter.js';

const VOIP_OPTIONS = {
  from: { kind: 'endpoint', description: 'The phones.' },
  to: { kind: 'endpoint', description: 'The server.' },
  lines: { kind: 'integer', default: 1, min: 1, max: 10_000, description: 'Calls at once.' },
  jitterBuffer: {
    kind: 'time',
    default: '60ms',
    description: 'A packet this much later than the quickest is useless.',
  },
  loopback: {
    kind: 'boolean',
    default: false,
    description: 'The server returns each packet, and has no voice of its own.',
  },
} as const;

/** G.711 in RTP (RFC 3551): 20 ms of sound, at one byte for each of 8000 samples a second, behind a 12-byte header. */
const PACKET_NS = 20 * MILLISECOND;
const PACKET_BYTES = 12 + 160;

type VoipOptions = OptionValues<typeof VOIP_OPTIONS>;
type End = Record<'sent' | 'received' | 'discarded', number> & { jitterMs: number | null };

/** The lines take turns in `sequence`. A stamp is the media's time, however late the sender is. */
function speak(guest: Guest, socket: DatagramSocket, lines: number, counts: { sent: number }, tallied: boolean): void {
  const thread = guest.thread();
  const startNs = guest.nowNs;
  const phasesNs = Array.from({ length: lines }, () => Math.floor(guest.random() * PACKET_NS)).sort((a, b) => a - b);
  const next = (): void => {
    const sequence = counts.sent;
    const stampNs = startNs + Math.floor(sequence / lines) * PACKET_NS + (phasesNs[sequence % lines] as number);
    thread.sleepUntil(stampNs, () => {
      if (guest.endedNs !== undefined) return;
      if (tallied) guest.tally.sent(stampNs);
      counts.sent++;
      socket.send(thread, { payloadBytes: PACKET_BYTES, sequence, stampNs }, next);
    });
  };
  next();
}

function end(guest: Guest, { from, to, lines, jitterBuffer, loopback }: VoipOptions): () => End {
  const serving = guest.name === to;
  const socket = guest.udpSocket(serving ? from : to);
  const thread = guest.thread();
  const seen = new SequenceWindow();
  const jitters = Array.from({ length: lines }, () => new Jitter());
  const quickestNs = jitters.map(() => Infinity);
  const counts = { sent: 0, discarded: 0 };

  const listen = (): void => socket.receive(thread, hear);
  const hear = ({ sequence, stampNs }: Datagram): void => {
    if (!seen.add(sequence)) return listen();
    const line = sequence % lines;
    const transitNs = guest.nowNs - stampNs;
    jitters[line]?.record(transitNs);
    quickestNs[line] = Math.min(quickestNs[line] as number, transitNs);
    if (transitNs - quickestNs[line] > jitterBuffer) counts.discarded++;
    if (serving) {
      guest.tally.received(stampNs);
      guest.tally.latency(stampNs);
    }
    if (!(serving && loopback)) return listen();
    counts.sent++;
    socket.send(thread, { payloadBytes: PACKET_BYTES, sequence, stampNs }, listen);
  };
  listen();
  if (!(serving && loopback)) speak(guest, socket, lines, counts, !serving);
  return () => ({ ...counts, received: seen.received, jitterMs: meanJitterMs(jitters) });
}

function direction(sent: number, { received, discarded, jitterMs }: End): VoiceFigures {
  return { sent, received, jitterMs, discardPercent: percentOf(discarded, received) };
}

export const voip = defineWorkload({
  type: 'voip',
  description: 'A model of G.711 calls over RTP, with a jitter buffer at each end.',
  options: VOIP_OPTIONS,
  roles: { from: end, to: end },
  summarise({ from, to }, { loopback }): WorkloadFigures['voip'] {
    const spoken = from.sent + (loopback ? 0 : to.sent);
    const heard = from.received + (loopback ? 0 : to.received);
    return {
      lossPercent: percentOf(spoken - heard, spoken),
      upstream: direction(from.sent, to),
      downstream: direction(to.sent, from),
    };
  },
});
