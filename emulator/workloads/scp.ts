import { rounded } from '../engine/json.js';
import type { OptionValues } from '../engine/options.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import { troubleWith } from './connection-trouble.js';
import type { WorkloadFigures } from './figures.js';
import { readExactly, Turns } from './records.js';
import { defineWorkload, type Guest } from './workload.js';

/** What OpenSSH's scp reads and writes at a time. Each goes as one SSH packet. */
const BLOCK_BYTES = 16 * 1024;
/** A packet's length, type, channel, padding and MAC (RFC 4253, section 6). A window adjustment is no more than that. */
const PACKET_BYTES = 48;
/** OpenSSH's channel_check_window() gives the window back once more than three packets of 32 KiB have been used. */
const ADJUST_BLOCKS = 7;
/** Linux's pipe, from sshd to scp. */
const PIPE_BLOCKS = 2 ** 16 / BLOCK_BYTES;

const SCP_OPTIONS = {
  from: { kind: 'endpoint' },
  to: { kind: 'endpoint' },
  size: { kind: 'size', default: '1GiB', min: '1B', max: '1TiB', description: 'The file.' },
  window: { kind: 'size', default: '2MiB', min: '128KiB', max: '1GiB', description: "The SSH channel's." },
  cyclesPerByte: {
    kind: 'number',
    default: 19,
    min: 0,
    max: 10_000,
    description: 'The cipher and the MAC, at each end. The default is for AES-128-CTR and HMAC-MD5 without AES-NI.',
  },
} as const;

type ScpOptions = OptionValues<typeof SCP_OPTIONS>;
type Written = { bytes: number; elapsedNs: number; completed: boolean };

/** ssh, with a file that is in its cache. It sends no more than the channel's window allows (RFC 4254, 5.2). */
function sender(guest: Guest, { to, size, window, cyclesPerByte }: ScpOptions): () => { error: string | null } {
  const thread = guest.thread();
  const listener = guest.thread();
  const credit = new Turns(Math.floor(window / BLOCK_BYTES));
  let connected = false;
  let sentBytes = 0;

  const send = (): void => {
    const sizeBytes = Math.min(BLOCK_BYTES, size - sentBytes);
    if (sizeBytes === 0 || guest.endedNs !== undefined || socket.error !== undefined) return;
    sentBytes += sizeBytes;
    const write = (): void => socket.write(thread, sizeBytes + PACKET_BYTES, send);
    credit.take(() => thread.compute(sizeBytes * cyclesPerByte, write));
  };
  const adjust = (whole: boolean): void => {
    // The receiver ends the connection when it has the whole file.
    if (!whole) return guest.finish();
    for (let block = 0; block < ADJUST_BLOCKS; block++) credit.pass();
    readExactly(socket, listener, PACKET_BYTES, adjust);
  };
  const socket = guest.connect(thread, to, () => {
    connected = true;
    readExactly(socket, listener, PACKET_BYTES, adjust);
    send();
  });
  return () => ({ error: troubleWith(to, socket, connected, guest.endedNs !== undefined) });
}

/** sshd decrypts into a pipe, and scp writes from that to the page cache. It does not sync. */
function receiver(guest: Guest, { size, cyclesPerByte }: ScpOptions): () => Written {
  const [sshd, scp] = [guest.thread(), guest.thread()];
  const file = guest.file(size);
  const pipe = { room: new Turns(PIPE_BLOCKS), blocks: new Turns(0) };
  const startNs = guest.nowNs;
  let finishedNs: number | undefined;
  let blocks = 0;
  let bytes = 0;

  const receive = (socket: StreamSocket): void => {
    const sizeBytes = Math.min(BLOCK_BYTES, size - blocks * BLOCK_BYTES);
    if (sizeBytes <= 0) return;
    const pass = (): void => {
      pipe.blocks.pass();
      if (++blocks % ADJUST_BLOCKS === 0 && blocks * BLOCK_BYTES < size)
        socket.write(sshd, PACKET_BYTES, () => receive(socket));
      else receive(socket);
    };
    const decrypt = (): void => sshd.compute(sizeBytes * (cyclesPerByte + guest.copyCyclesPerByte), pass);
    readExactly(socket, sshd, sizeBytes + PACKET_BYTES, (whole) => whole && pipe.room.take(decrypt));
  };
  const store = (socket: StreamSocket): void => {
    const sizeBytes = Math.min(BLOCK_BYTES, size - bytes);
    const written = (): void => {
      if (guest.endedNs !== undefined) return;
      bytes += sizeBytes;
      guest.tally.bytes(sizeBytes);
      if (bytes < size) return store(socket);
      finishedNs = guest.nowNs;
      socket.end(scp, () => {});
    };
    const write = (): void => {
      pipe.room.pass();
      file.write(scp, bytes, sizeBytes, written);
    };
    pipe.blocks.take(() => scp.compute(sizeBytes * guest.copyCyclesPerByte, write));
  };
  guest.listen().accept(sshd, (socket) => {
    receive(socket);
    store(socket);
  });
  return () => ({
    bytes,
    elapsedNs: (finishedNs ?? guest.endedNs ?? guest.nowNs) - startNs,
    completed: finishedNs !== undefined,
  });
}

export const scp = defineWorkload({
  type: 'scp',
  description: "A model of OpenSSH's scp: one file through a cipher and a channel's window, to the receiver's disk.",
  options: SCP_OPTIONS,
  finite: () => true,
  roles: { from: sender, to: receiver },
  summarise({ from, to: { bytes, elapsedNs, completed } }, { size }, warn): WorkloadFigures['scp'] {
    const error = completed ? null : from.error;
    if (!completed) warn(error ?? `only ${bytes} of ${size} bytes had been copied when the run ended`);
    return {
      bytes,
      throughputMBps: elapsedNs > 0 && bytes > 0 ? rounded((bytes * 1e3) / elapsedNs, 3) : null,
      completed,
      error,
    };
  },
});
