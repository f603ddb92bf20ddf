import {
  copyFrame,
  DATAGRAM_HEADER_BYTES,
  ETHERNET_HEADER_BYTES,
  type Frame,
  ICMP,
  IP_HEADER_BYTES,
  MTU_BYTES,
  newFrame,
  TCP,
  UDP,
} from './frame.js';
import { CWR, FIN, NO_SACK, NO_SCALING, NO_TIMESTAMPS, PSH, SYN, TCP_HEADER_BYTES } from './segment.js';
import {
  ARP_BYTES,
  ARP_PREAMBLE,
  ECHO_REPLY,
  ECHO_REQUEST,
  ETHERTYPE_ARP,
  ETHERTYPE_IPV4,
  IP_AT,
  internetChecksum,
  ipAddressOf,
  MORE_FRAGMENTS,
  viewOf,
} from './wire-format.js';

// The frames of a real kernel, as the model's. Programs can write any bytes at all, so nothing here trusts a length.

/** IANA's reserved number stands for whatever the model has no socket for, such as ICMP's errors. */
export const OPAQUE = 255;

/** RFC 826. */
const ARP_REQUEST = 1;
/** RFC 791, 3.1, in units of 8 bytes. */
const OFFSET_MASK = 0x1fff;
/** RFC 9293, 3.7.1: the MSS of a peer that names none. Linux takes no less than the second. */
const DEFAULT_MSS_BYTES = 536;
const LEAST_MSS_BYTES = 48;
/** The kinds of TCP option: RFC 9293, 3.2; RFC 2018; RFC 7323. */
const OPTION = { end: 0, padding: 1, mss: 2, scale: 3, sackPermitted: 4, sack: 5, timestamps: 8 } as const;

export type Parsed =
  /** `foreign` is well formed, but neither IPv4 nor a question of ARP. */
  | { readonly kind: 'malformed' | 'foreign' }
  | { readonly kind: 'arp'; readonly wanted: number }
  /** A fragment has `more` after it, or an offset. Only the first has the ports. */
  | { readonly kind: 'ip'; readonly frame: Frame; readonly offsetBytes: number; readonly more: boolean };

const MALFORMED: Parsed = { kind: 'malformed' };
const FOREIGN: Parsed = { kind: 'foreign' };

/**
 * The frame keeps views of `bytes`. Its addresses need not be those of endpoints, and it may be longer than the MTU.
 * The checksums of TCP, UDP and ICMP are not verified: a NIC does not look at what it sends.
 */
export function parseFrame(bytes: Uint8Array): Parsed {
  if (bytes.length < ETHERNET_HEADER_BYTES) return MALFORMED;
  const view = viewOf(bytes);
  const type = view.getUint16(12);
  if (type === ETHERTYPE_ARP) return parseArp(view);
  if (type !== ETHERTYPE_IPV4) return FOREIGN;
  if (bytes.length < IP_AT + IP_HEADER_BYTES || view.getUint8(IP_AT) >> 4 !== 4) return MALFORMED;
  const bodyAt = IP_AT + 4 * (view.getUint8(IP_AT) & 15);
  const sizeBytes = IP_AT + view.getUint16(IP_AT + 2);
  if (bodyAt < IP_AT + IP_HEADER_BYTES || sizeBytes < bodyAt || sizeBytes > bytes.length) return MALFORMED;
  if (internetChecksum(view, IP_AT, bodyAt) !== 0) return MALFORMED;

  const frame = newFrame(addressAt(view, IP_AT + 12), addressAt(view, IP_AT + 16), OPAQUE, 0);
  const offsetBytes = 8 * (view.getUint16(IP_AT + 6) & OFFSET_MASK);
  const more = (view.getUint16(IP_AT + 6) & MORE_FRAGMENTS) !== 0;
  const protocol = view.getUint8(IP_AT + 9);
  frame.sizeBytes = sizeBytes;
  frame.datagramId = view.getUint16(IP_AT + 4);
  frame.payloadBytes = Math.max(0, offsetBytes + sizeBytes - bodyAt - DATAGRAM_HEADER_BYTES);
  frame.raw = bytes.subarray(0, sizeBytes);
  if (offsetBytes === 0 && protocol === TCP && !more) {
    if (!parseSegment(frame, view, bodyAt)) return MALFORMED;
  } else if (offsetBytes === 0 && (protocol === UDP || protocol === ICMP)) {
    if (sizeBytes < bodyAt + DATAGRAM_HEADER_BYTES) return MALFORMED;
    if (protocol === ICMP) parseEcho(frame, view, bodyAt);
    else if (!parseUdp(frame, view, bodyAt, more)) return MALFORMED;
  }
  return { kind: 'ip', frame, offsetBytes, more };
}

/**
 * Cuts a frame into those that a NIC would send, with `segmentBytes` of TCP's payload in each if that is not 0.
 * Undefined if they do not fit the MTU.
 */
export function segmented(frame: Frame, segmentBytes: number): Frame[] | undefined {
  const { payload, payloadBytes, sizeBytes, flags } = frame;
  const longestBytes = ETHERNET_HEADER_BYTES + MTU_BYTES;
  if (payload === undefined || segmentBytes === 0) return sizeBytes <= longestBytes ? [frame] : undefined;
  const headerBytes = sizeBytes - payloadBytes;
  if (headerBytes + Math.min(segmentBytes, payloadBytes) > longestBytes) return undefined;
  const segments: Frame[] = [];
  for (let at = 0; at < payloadBytes; at += segmentBytes) {
    const segment = newFrame(frame.source, frame.destination, TCP, frame.port);
    const last = at + segmentBytes >= payloadBytes;
    segment.sourcePort = frame.sourcePort;
    segment.payload = payload.subarray(at, at + segmentBytes);
    segment.payloadBytes = segment.payload.length;
    segment.sizeBytes = headerBytes + segment.payloadBytes;
    segment.datagramId = (frame.datagramId + segments.length) & 0xffff;
    // As tcp_gso_segment().
    segment.flags = flags & ~((last ? 0 : FIN | PSH) | (at === 0 ? 0 : CWR));
    segment.seq = (frame.seq + at) | 0;
    segment.ack = frame.ack;
    segment.window = frame.window;
    segment.tsValue = frame.tsValue;
    segment.tsEcho = frame.tsEcho;
    segment.sacks = frame.sacks;
    segment.lacks = frame.lacks;
    segment.raw = frame.raw;
    segments.push(segment);
  }
  return segments;
}

/** Gives each fragment of one datagram what the model's have: its place, and the whole datagram's ports and length. */
export function joined(fragments: readonly Frame[]): Frame[] {
  const { payloadBytes } = fragments.at(-1) as Frame;
  return fragments.map(({ raw, sizeBytes }, fragmentIndex) =>
    Object.assign(copyFrame(fragments[0] as Frame), {
      raw,
      sizeBytes,
      payloadBytes,
      fragmentIndex,
      fragmentCount: fragments.length,
    }),
  );
}

/** Negative where it would not fit an address. */
function addressAt(view: DataView, at: number): number {
  return (view.getUint32(at) - ipAddressOf(0)) | 0;
}

function parseArp(view: DataView): Parsed {
  if (view.byteLength < IP_AT + ARP_BYTES) return MALFORMED;
  const known = ARP_PREAMBLE.every((byte, index) => view.getUint8(IP_AT + index) === byte);
  if (!known || view.getUint16(IP_AT + 6) !== ARP_REQUEST) return FOREIGN;
  return { kind: 'arp', wanted: addressAt(view, IP_AT + 24) };
}

function parseEcho(frame: Frame, view: DataView, bodyAt: number): void {
  const type = view.getUint8(bodyAt);
  if (type !== ECHO_REQUEST && type !== ECHO_REPLY) return;
  frame.protocol = ICMP;
  frame.reply = type === ECHO_REPLY;
  frame.port = view.getUint16(bodyAt + 4);
  frame.sourcePort = frame.port;
  frame.sequence = view.getUint16(bodyAt + 6);
}

function parseUdp(frame: Frame, view: DataView, bodyAt: number, more: boolean): boolean {
  const lengthBytes = view.getUint16(bodyAt + 4);
  frame.protocol = UDP;
  frame.sourcePort = view.getUint16(bodyAt);
  frame.port = view.getUint16(bodyAt + 2);
  return lengthBytes >= DATAGRAM_HEADER_BYTES && (more || bodyAt + lengthBytes <= frame.sizeBytes);
}

function parseSegment(frame: Frame, view: DataView, bodyAt: number): boolean {
  const { sizeBytes } = frame;
  const bytes = frame.raw as Uint8Array;
  if (sizeBytes < bodyAt + TCP_HEADER_BYTES) return false;
  const payloadAt = bodyAt + 4 * (view.getUint8(bodyAt + 12) >> 4);
  if (payloadAt < bodyAt + TCP_HEADER_BYTES || payloadAt > sizeBytes) return false;
  frame.protocol = TCP;
  frame.sourcePort = view.getUint16(bodyAt);
  frame.port = view.getUint16(bodyAt + 2);
  frame.seq = view.getInt32(bodyAt + 4);
  frame.ack = view.getInt32(bodyAt + 8);
  frame.flags = view.getUint8(bodyAt + 13);
  frame.window = view.getUint16(bodyAt + 14);
  frame.payloadBytes = sizeBytes - payloadAt;
  frame.raw = bytes.subarray(0, payloadAt);
  if (payloadAt < sizeBytes) frame.payload = bytes.subarray(payloadAt);
  frame.lacks = frame.flags & SYN ? NO_TIMESTAMPS | NO_SACK | NO_SCALING : NO_TIMESTAMPS;
  if (frame.flags & SYN) frame.mssBytes = DEFAULT_MSS_BYTES;

  for (let at = bodyAt + TCP_HEADER_BYTES; at < payloadAt && view.getUint8(at) !== OPTION.end; ) {
    if (view.getUint8(at) === OPTION.padding) {
      at++;
      continue;
    }
    const lengthBytes = at + 1 < payloadAt ? view.getUint8(at + 1) : 0;
    if (lengthBytes < 2 || at + lengthBytes > payloadAt) return false;
    takeOption(frame, view, at, lengthBytes);
    at += lengthBytes;
  }
  return true;
}

/** As Linux, it skips an option that has the wrong length or does not belong in this segment. */
function takeOption(frame: Frame, view: DataView, at: number, lengthBytes: number): void {
  const kind = view.getUint8(at);
  if (kind === OPTION.timestamps && lengthBytes === 10) {
    frame.tsValue = view.getInt32(at + 2);
    frame.tsEcho = view.getInt32(at + 6);
    frame.lacks &= ~NO_TIMESTAMPS;
  } else if (!(frame.flags & SYN)) {
    if (kind !== OPTION.sack || lengthBytes < 10 || lengthBytes % 8 !== 2) return;
    frame.sacks = Array.from({ length: (lengthBytes - 2) / 4 }, (_, index) => view.getInt32(at + 2 + 4 * index));
  } else if (kind === OPTION.mss && lengthBytes === 4) {
    frame.mssBytes = Math.max(LEAST_MSS_BYTES, view.getUint16(at + 2));
  } else if (kind === OPTION.scale && lengthBytes === 3) {
    frame.windowScale = view.getUint8(at + 2);
    frame.lacks &= ~NO_SCALING;
  } else if (kind === OPTION.sackPermitted && lengthBytes === 2) {
    frame.lacks &= ~NO_SACK;
  }
}
