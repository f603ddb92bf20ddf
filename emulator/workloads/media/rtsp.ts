import { type Distribution, Histogram } from '../../engine/histogram.js';
import type { OptionValues } from '../../engine/options.js';
import { MILLISECOND, SECOND } from '../../engine/time.js';
import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { troubleWith } from '../connection-trouble.js';
import type { WorkloadFigures } from '../figures.js';
import { readRecord, type StreamRecord, writeRecord } from '../records.js';
import { defineWorkload, type Guest } from '../workload.js';
import { Jitter, meanJitterMs } from './jitter.js';

const RTSP_OPTIONS = {
  from: { kind: 'endpoint', description: 'The player.' },
  to: { kind: 'endpoint', description: 'The server.' },
  clip: { kind: 'time', default: '5s', min: '100ms', description: 'The length of each session.' },
  packetRate: { kind: 'number', default: 20, min: 1, max: 10_000, description: 'Packets a second, of each track.' },
  video: { kind: 'size', default: '160B', min: '16B', max: '65000B', description: 'The payload of a packet.' },
  audio: { kind: 'size', default: '32B', min: '16B', max: '65000B', description: 'The payload of a packet.' },
} as const;

/** The kinds of record. `first` is a time where there is one, and `second` asks for an answer or for the media. */
const [VIDEO, AUDIO, COMMAND, REPLY, ECHO, CLIP_END] = [0, 1, 2, 3, 4, 5];
/** The interleaving frame of RFC 2326, 10.12, and RTP's header. */
const MEDIA_HEAD_BYTES = 4 + 12;
/** Each has a SETUP of its own. */
const TRACKS = 2;
const COMMAND_BYTES = 150;
const REPLY_BYTES = 250;
/** The player answers the first video packet after each such stretch, and the server times that. */
const PROBE_EVERY_NS = 500 * MILLISECOND;
const LONGEST_PAUSE_NS = SECOND;
/** TCP never tells a receiver that the other side is gone, so the player gives a silent server up. */
const PATIENCE_NS = 5 * SECOND;

type RtspOptions = OptionValues<typeof RTSP_OPTIONS>;
type Played = Omit<WorkloadFigures['rtsp'], 'tripMs'>;

function record(kind: number, sizeBytes = 0, first = 0, second = 0): StreamRecord {
  return { kind, sizeBytes, first, second };
}

/** Plays one clip after another, each on a new connection after a pause of up to a second. */
function player(guest: Guest, { to }: RtspOptions): () => Played {
  const thread = guest.thread();
  const watchdog = guest.thread();
  const [video, audio] = [new Jitter(), new Jitter()];
  const [describes, setups, plays] = [new Histogram(), new Histogram(), new Histogram()];
  let socket: StreamSocket;
  let connected = false;
  /** Since when it has been waiting to read, if it is. */
  let waitingNs: number | undefined;
  let sessions = 0;
  let error: string | null = null;

  const leave = (): void => {
    if (guest.endedNs !== undefined) return;
    error ??= troubleWith(to, socket, connected, false);
    socket.end(thread, () => thread.sleepUntil(guest.nowNs + guest.random() * LONGEST_PAUSE_NS, begin));
  };
  const read = (then: (found: StreamRecord) => void): void => {
    waitingNs = guest.nowNs;
    readRecord(socket, thread, (found) => {
      waitingNs = undefined;
      if (found && guest.endedNs === undefined) then(found);
      else leave();
    });
  };
  const guard = (): void => {
    if (guest.endedNs !== undefined) return;
    const dueNs = (waitingNs ?? guest.nowNs) + PATIENCE_NS;
    if (guest.nowNs < dueNs) return watchdog.sleepUntil(dueNs, guard);
    error ??= `${to} sent nothing for ${PATIENCE_NS / SECOND} s, so a session was given up`;
    waitingNs = undefined;
    socket.abort(watchdog, guard);
  };
  const command = (times: Histogram, left: number, then: () => void, beganNs = guest.nowNs): void => {
    const replied = (): void => {
      if (left > 1) return command(times, left - 1, then, beganNs);
      times.record(guest.nowNs - beganNs);
      then();
    };
    writeRecord(socket, thread, record(COMMAND, COMMAND_BYTES, 0, Number(times === plays)), () => read(replied));
  };
  const watch = ({ kind, sizeBytes, first: stampNs, second: asks }: StreamRecord): void => {
    if (kind === CLIP_END) {
      sessions++;
      return leave();
    }
    (kind === VIDEO ? video : audio).record(guest.nowNs - stampNs);
    guest.tally.latency(stampNs);
    guest.tally.bytes(sizeBytes - MEDIA_HEAD_BYTES);
    if (asks) writeRecord(socket, thread, record(ECHO, 0, asks), () => read(watch));
    else read(watch);
  };
  const begin = (): void => {
    if (guest.endedNs !== undefined) return;
    video.restart();
    audio.restart();
    connected = false;
    socket = guest.connect(thread, to, () => {
      connected = true;
      command(describes, 1, () => command(setups, TRACKS, () => command(plays, 1, () => read(watch))));
    });
    socket.noDelay = true;
  };
  begin();
  guard();

  return () => ({
    sessions,
    videoJitterMs: meanJitterMs([video]),
    audioJitterMs: meanJitterMs([audio]),
    describeMs: describes.distributionMs(),
    setupMs: setups.distributionMs(),
    playMs: plays.distributionMs(),
    error: error ?? (socket ? troubleWith(to, socket, connected, guest.endedNs !== undefined) : null),
  });
}

/** Sends the two tracks in turn. A packet's stamp is its time in the media, however late the sender is. */
function stream(guest: Guest, socket: StreamSocket, thread: Thread, options: RtspOptions): void {
  const startNs = guest.nowNs;
  let sent = 0;
  let probeNs = startNs + PROBE_EVERY_NS;
  const next = (): void => {
    const stampNs = startNs + Math.round((sent * SECOND) / (TRACKS * options.packetRate));
    thread.sleepUntil(stampNs, () => {
      if (guest.endedNs !== undefined || socket.error !== undefined) return;
      if (stampNs - startNs >= options.clip) return writeRecord(socket, thread, record(CLIP_END), () => {});
      const kind = sent++ % TRACKS === 0 ? VIDEO : AUDIO;
      const probes = kind === VIDEO && stampNs >= probeNs;
      if (probes) probeNs = stampNs + PROBE_EVERY_NS;
      const sizeBytes = MEDIA_HEAD_BYTES + (kind === VIDEO ? options.video : options.audio);
      writeRecord(socket, thread, record(kind, sizeBytes, stampNs, probes ? guest.nowNs : 0), next);
    });
  };
  next();
}

function server(guest: Guest, options: RtspOptions): () => { tripMs: Distribution } {
  const listener = guest.listen();
  const acceptor = guest.thread();
  const times = new Histogram();

  const serve = (socket: StreamSocket): void => {
    const thread = guest.thread();
    const read = (): void => readRecord(socket, thread, take);
    const take = (found?: StreamRecord): void => {
      // The player ends its side only once the clip is over, so nothing is being written.
      if (!found) return socket.error === undefined ? socket.end(thread, () => {}) : undefined;
      if (found.kind === ECHO) {
        if (guest.endedNs === undefined) times.record(guest.nowNs - found.first);
        return read();
      }
      writeRecord(socket, thread, record(REPLY, REPLY_BYTES), () => {
        if (found.second) stream(guest, socket, guest.thread(), options);
        read();
      });
    };
    socket.noDelay = true;
    read();
    listener.accept(acceptor, serve);
  };
  listener.accept(acceptor, serve);
  return () => ({ tripMs: times.distributionMs() });
}

export const rtsp = defineWorkload({
  type: 'rtsp',
  description: 'A model of RTSP sessions, with the audio and the video interleaved on the TCP connection.',
  options: RTSP_OPTIONS,
  roles: { from: player, to: server },
  summarise({ from, to }, _options, warn): WorkloadFigures['rtsp'] {
    if (from.error !== null) warn(from.error);
    else if (from.playMs.mean === null)
      warn(
        'no session had begun to play when the run ended: see that the server can be reached, or raise the duration',
      );
    return { ...from, ...to };
  },
});
