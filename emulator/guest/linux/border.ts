import { DATAGRAM_HEADER_BYTES, type Frame, ICMP, TCP, UDP } from '../../net/frame.js';
import type { DropCounter, FrameLedger } from '../../net/frame-ledger.js';
import { MSS_BYTES } from '../../net/segment.js';
import { arpReply, bodyOffsetOf, echoReplyTo, STAMP_BYTES, stampedBytes } from '../../net/wire-format.js';
import { joined, parseFrame, segmented } from '../../net/wire-parser.js';

/** How many frames of pings may await their replies, in each direction. The oldest is forgotten first. */
const MOST_ECHOES = 8192;
/** Those of the longest datagram, with the longest IP header. */
const MOST_FRAGMENTS = 46;

type Stamp = Pick<Frame, 'sequence' | 'stampNs'>;

export interface BorderSite {
  readonly ledger: FrameLedger;
  readonly name: string;
  readonly address: number;
  /** Addresses below this are those of VMs and bare hosts. */
  readonly endpoints: number;
  /** The model's NIC takes a train of full segments whole, as virtio's does. */
  readonly tso: boolean;
  /** Takes the answer to a question of ARP. */
  answer(frame: Uint8Array): void;
}

/**
 * Where a real kernel's frames become the model's, and back. The model knows where every address is, so ARP is
 * answered here. A modelled datagram carries two numbers in place of a payload, and this converts between the two.
 */
export class Border {
  private readonly dropMalformed: DropCounter;
  private readonly dropNoRoute: DropCounter;
  /** Linux sends a datagram's fragments in order and together. */
  private fragments: Frame[] = [];
  /** The real requests that have gone out, whose payloads a modelled reply does not bring back. */
  private readonly realEchoes = new Map<number, readonly (Uint8Array | undefined)[]>();
  /** The modelled requests that have come in, whose numbers a real reply does not bring back. */
  private readonly modelledEchoes = new Map<number, Stamp>();

  constructor(private readonly site: BorderSite) {
    this.dropMalformed = site.ledger.counter(site.name, 'linux', 'malformed');
    this.dropNoRoute = site.ledger.counter(site.name, 'linux', 'no-route');
  }

  /** The frames that some bytes from the kernel stand for. `segmentBytes` is as for `segmented`. */
  outward(bytes: Uint8Array, segmentBytes: number): readonly Frame[] {
    const { address, answer } = this.site;
    const parsed = parseFrame(bytes);
    if (parsed.kind === 'arp') {
      if (!this.isPeer(parsed.wanted)) return this.refuse(this.dropNoRoute, 1);
      answer(arpReply(parsed.wanted, address));
      return [];
    }
    if (parsed.kind !== 'ip') return this.refuse(parsed.kind === 'foreign' ? this.dropNoRoute : this.dropMalformed, 1);
    const { frame, offsetBytes, more } = parsed;
    if (frame.source !== address || !this.isPeer(frame.destination)) return this.refuse(this.dropNoRoute, 1);
    const whole = this.site.tso && frame.protocol === TCP && segmentBytes === MSS_BYTES;
    const frames = whole ? [frame] : segmented(frame, segmentBytes);
    if (frames === undefined) return this.refuse(this.dropMalformed, 1);
    return this.annotate(more || offsetBytes > 0 ? this.gather(frame, offsetBytes, more) : frames);
  }

  /** Gives a modelled datagram the bytes that a real kernel expects of it. */
  inward(frame: Frame): void {
    if (frame.raw !== undefined) return;
    if (frame.protocol === UDP && frame.fragmentIndex === 0) frame.raw = stampedBytes(frame);
    if (frame.protocol !== ICMP) return;
    const key = echoKey(frame.source, frame);
    const request = frame.reply ? this.realEchoes.get(key)?.[frame.fragmentIndex] : undefined;
    if (request !== undefined) frame.raw = echoReplyTo(request, frame);
    if (!frame.reply) remember(this.modelledEchoes, key, { sequence: frame.sequence, stampNs: frame.stampNs });
  }

  private isPeer(address: number): boolean {
    return address >= 0 && address < this.site.endpoints && address !== this.site.address;
  }

  private refuse(drop: DropCounter, frames: number): Frame[] {
    this.site.ledger.sent += frames;
    drop(frames);
    return [];
  }

  /** Holds fragments back until the last, since only that tells how many there are. */
  private gather(frame: Frame, offsetBytes: number, more: boolean): readonly Frame[] {
    const previous = this.fragments.at(-1);
    const follows =
      previous?.datagramId === frame.datagramId &&
      previous.payloadBytes + DATAGRAM_HEADER_BYTES === offsetBytes &&
      this.fragments.length < MOST_FRAGMENTS;
    if (!follows && previous !== undefined) this.fragments = this.refuse(this.dropMalformed, this.fragments.length);
    if (!follows && offsetBytes > 0) return this.refuse(this.dropMalformed, 1);
    this.fragments.push(frame);
    return more ? [] : joined(this.fragments.splice(0));
  }

  private annotate(frames: readonly Frame[]): readonly Frame[] {
    const first = frames[0];
    if (first?.protocol !== UDP && first?.protocol !== ICMP) return frames;
    const key = echoKey(first.destination, first);
    if (first.protocol === ICMP && !first.reply)
      remember(
        this.realEchoes,
        key,
        frames.map(({ raw }) => raw?.slice()),
        frames.length,
      );
    const numbers = first.protocol === UDP ? stampIn(first) : first.reply ? this.modelledEchoes.get(key) : undefined;
    if (numbers === undefined) return frames;
    for (const frame of frames) {
      frame.sequence = numbers.sequence;
      frame.stampNs = numbers.stampNs;
    }
    return frames;
  }
}

/** The two numbers at the start of a payload, or undefined if they are not a modelled workload's. */
export function readStamp(payload: Uint8Array): Stamp | undefined {
  if (payload.length < STAMP_BYTES) return undefined;
  const view = new DataView(payload.buffer, payload.byteOffset, STAMP_BYTES);
  const [sequence, stampNs] = [view.getFloat64(0), view.getFloat64(8)];
  return Number.isSafeInteger(sequence) && Number.isFinite(stampNs) ? { sequence, stampNs } : undefined;
}

function stampIn(frame: Frame): Stamp | undefined {
  const raw = frame.raw as Uint8Array;
  return readStamp(raw.subarray(bodyOffsetOf(raw) + DATAGRAM_HEADER_BYTES));
}

function echoKey(peer: number, { port, sequence }: Frame): number {
  return (peer * 0x10000 + port) * 0x10000 + (sequence & 0xffff);
}

function remember<Value>(echoes: Map<number, Value>, key: number, value: Value, fragments = 1): void {
  echoes.delete(key);
  echoes.set(key, value);
  while (echoes.size * fragments > MOST_ECHOES) echoes.delete(echoes.keys().next().value as number);
}
