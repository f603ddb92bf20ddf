import {
  DATAGRAM_HEADER_BYTES,
  ETHERNET_HEADER_BYTES,
  type Frame,
  ICMP,
  IP_HEADER_BYTES,
  MTU_BYTES,
  RDMA,
  TCP,
  UDP,
} from './frame.js';
import { ACK, NO_SACK, NO_SCALING, NO_TIMESTAMPS, SYN, TCP_HEADER_BYTES } from './segment.js';

// A frame as it would be on a real Ethernet. A payload that is length alone comes out as zeros.

export const ETHERTYPE_IPV4 = 0x0800;
export const ETHERTYPE_ARP = 0x0806;
/** RFC 826: Ethernet and IPv4, with addresses of 6 and 4 bytes. */
export const ARP_PREAMBLE = [0, 1, 8, 0, 6, 4];
export const ARP_BYTES = 28;
const ARP_REPLY = 2;
/** RFC 791, 3.1. */
const DONT_FRAGMENT = 0x4000;
export const MORE_FRAGMENTS = 0x2000;
const TIME_TO_LIVE = 64;
/** RFC 792. */
export const ECHO_REPLY = 0;
export const ECHO_REQUEST = 8;
/** The kind and length of TCP's options, with Linux's padding: RFC 9293, 3.2; RFC 2018; RFC 7323. */
const MSS_OPTION = 0x0204;
const SACK_PERMITTED_OPTION = 0x0402;
const TIMESTAMP_OPTION = 0x080a;
const WINDOW_SCALE_OPTION = 0x010303;
const SACK_OPTION = 0x010105;
const PADDING = 0x0101;
const PADDING_WORD = 0x01010101;
/** RoCEv2's UDP port, and InfiniBand's opcodes for a send and for an acknowledgement on a reliable connection. */
const ROCE_PORT = 4791;
const SEND_ONLY = 0x04;
const ACKNOWLEDGE = 0x11;

export const IP_AT = ETHERNET_HEADER_BYTES;
const BODY_AT = IP_AT + IP_HEADER_BYTES;
/** Within TCP's header. */
export const TCP_CHECKSUM_AT = 16;
/** On its way to or from a real kernel, a modelled datagram's payload starts with its two numbers, as doubles. */
export const STAMP_BYTES = 16;

/** Endpoints are 10.0.0.1 and up, in the order of their addresses. */
export function ipAddressOf(address: number): number {
  return 0x0a000001 + address;
}

/** A locally administered MAC address that ends in the IP address. */
export function macAddressOf(address: number): number[] {
  return [2, 0, ...ipBytesOf(address)];
}

/** Where IP's header ends, in a frame that has a sound one. */
export function bodyOffsetOf(bytes: Uint8Array): number {
  return IP_AT + 4 * ((bytes[IP_AT] as number) & 15);
}

/**
 * Writes `frame.sizeBytes` bytes into `bytes`, which must be that long. `offloaded` leaves in TCP's checksum the sum
 * of the pseudo-header alone, as a driver does for its NIC.
 */
export function writeFrame(frame: Frame, bytes: Uint8Array, offloaded = false): void {
  const view = viewOf(bytes);
  bytes.fill(0);
  if (frame.raw !== undefined) bytes.set(frame.raw);
  else writeIpHeader(frame, view);
  writeEthernetHeader(frame.source, frame.destination, view, ETHERTYPE_IPV4);
  if (frame.protocol === TCP) writeSegment(frame, view, bytes, offloaded);
  else if (frame.protocol === RDMA) writeRdmaPacket(frame, view, bytes);
  else if (frame.fragmentIndex === 0 && frame.raw === undefined) writeDatagramHeader(frame, view);
  // One flipped bit, as netem leaves it.
  if (frame.corrupt) view.setUint8(bytes.length - 1, view.getUint8(bytes.length - 1) ^ 1);
}

/** The first frame of a modelled UDP datagram, with its two numbers in its payload if they fit. */
export function stampedBytes(frame: Frame): Uint8Array {
  const bytes = new Uint8Array(frame.sizeBytes);
  const view = viewOf(bytes);
  const payloadAt = BODY_AT + DATAGRAM_HEADER_BYTES;
  writeIpHeader(frame, view);
  if (frame.payloadBytes >= STAMP_BYTES) {
    view.setFloat64(payloadAt, frame.sequence);
    view.setFloat64(payloadAt + 8, frame.stampNs);
  }
  writeDatagramHeader(frame, view, Math.min(payloadAt + STAMP_BYTES, bytes.length));
  return bytes;
}

/** One frame of a modelled reply, with the payload of the same frame of a real request. */
export function echoReplyTo(request: Uint8Array, reply: Frame): Uint8Array | undefined {
  const body = request.subarray(bodyOffsetOf(request));
  if (BODY_AT + body.length !== reply.sizeBytes) return undefined;
  const bytes = new Uint8Array(reply.sizeBytes);
  const view = viewOf(bytes);
  writeIpHeader(reply, view);
  bytes.set(body, BODY_AT);
  if (reply.fragmentIndex > 0) return bytes;
  view.setUint8(BODY_AT, ECHO_REPLY);
  // RFC 1624, equation 3: only the type has changed.
  view.setUint16(BODY_AT + 2, checksum((~view.getUint16(BODY_AT + 2) & 0xffff) + (~(ECHO_REQUEST << 8) & 0xffff)));
  return bytes;
}

/** Tells `destination` the MAC address of `source`. */
export function arpReply(source: number, destination: number): Uint8Array {
  const bytes = new Uint8Array(IP_AT + ARP_BYTES);
  writeEthernetHeader(source, destination, viewOf(bytes), ETHERTYPE_ARP);
  const addresses = [source, destination].flatMap((address) => [...macAddressOf(address), ...ipBytesOf(address)]);
  bytes.set([...ARP_PREAMBLE, 0, ARP_REPLY, ...addresses], IP_AT);
  return bytes;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function ipBytesOf(address: number): number[] {
  return [24, 16, 8, 0].map((shift) => (ipAddressOf(address) >>> shift) & 255);
}

function writeEthernetHeader(source: number, destination: number, view: DataView, type: number): void {
  for (const [at, address] of [destination, source].entries()) {
    view.setUint16(6 * at, 0x0200);
    view.setUint32(6 * at + 2, ipAddressOf(address));
  }
  view.setUint16(12, type);
}

function writeIpHeader(frame: Frame, view: DataView): void {
  const { fragmentIndex, fragmentCount, protocol } = frame;
  const offset = (fragmentIndex * (MTU_BYTES - IP_HEADER_BYTES)) / 8;
  view.setUint8(IP_AT, 0x40 | (IP_HEADER_BYTES / 4));
  view.setUint16(IP_AT + 2, frame.sizeBytes - ETHERNET_HEADER_BYTES);
  view.setUint16(IP_AT + 4, frame.datagramId);
  view.setUint16(
    IP_AT + 6,
    protocol === TCP ? DONT_FRAGMENT : offset | (fragmentIndex < fragmentCount - 1 ? MORE_FRAGMENTS : 0),
  );
  view.setUint8(IP_AT + 8, TIME_TO_LIVE);
  view.setUint8(IP_AT + 9, protocol === RDMA ? UDP : protocol);
  view.setUint32(IP_AT + 12, ipAddressOf(frame.source));
  view.setUint32(IP_AT + 16, ipAddressOf(frame.destination));
  view.setUint16(IP_AT + 10, checksum(sum(view, IP_AT, BODY_AT)));
}

/** The payload is zeros from `end` on, so what lies before decides the checksum, however many fragments follow. */
function writeDatagramHeader(frame: Frame, view: DataView, end = BODY_AT + DATAGRAM_HEADER_BYTES): void {
  if (frame.protocol === ICMP) {
    view.setUint8(BODY_AT, frame.reply ? ECHO_REPLY : ECHO_REQUEST);
    view.setUint16(BODY_AT + 4, frame.port);
    view.setUint16(BODY_AT + 6, frame.sequence);
    view.setUint16(BODY_AT + 2, checksum(sum(view, BODY_AT, end)));
    return;
  }
  const length = DATAGRAM_HEADER_BYTES + frame.payloadBytes;
  view.setUint16(BODY_AT, frame.sourcePort);
  view.setUint16(BODY_AT + 2, frame.port);
  view.setUint16(BODY_AT + 4, length);
  // RFC 768: zero would mean no checksum.
  view.setUint16(BODY_AT + 6, checksum(pseudoHeaderSum(frame, view, length) + sum(view, BODY_AT, end)) || 0xffff);
}

/** UDP's checksum and InfiniBand's CRC are left zero. Queue pairs 0 and 1 are reserved. */
function writeRdmaPacket(frame: Frame, view: DataView, bytes: Uint8Array): void {
  const transportAt = BODY_AT + DATAGRAM_HEADER_BYTES;
  view.setUint16(BODY_AT, 0xc000 | frame.port);
  view.setUint16(BODY_AT + 2, ROCE_PORT);
  view.setUint16(BODY_AT + 4, frame.sizeBytes - BODY_AT);
  view.setUint8(transportAt, frame.flags & ACK ? ACKNOWLEDGE : SEND_ONLY);
  view.setUint16(transportAt + 2, 0xffff);
  view.setUint32(transportAt + 4, frame.port + 2);
  view.setUint32(transportAt + 8, frame.sequence % 2 ** 24);
  if (frame.payload !== undefined) bytes.set(frame.payload, transportAt + 12);
}

function writeSegment(frame: Frame, view: DataView, bytes: Uint8Array, offloaded: boolean): void {
  const { payload, sizeBytes } = frame;
  const at = bodyOffsetOf(bytes);
  const payloadAt = sizeBytes - frame.payloadBytes;
  if (frame.raw === undefined) {
    writeOptions(frame, view);
  } else {
    // The segments of one train share its headers.
    view.setUint16(IP_AT + 2, sizeBytes - IP_AT);
    view.setUint16(IP_AT + 4, frame.datagramId);
    view.setUint16(IP_AT + 10, 0);
    view.setUint16(IP_AT + 10, internetChecksum(view, IP_AT, at));
  }
  view.setUint16(at, frame.sourcePort);
  view.setUint16(at + 2, frame.port);
  view.setInt32(at + 4, frame.seq);
  view.setInt32(at + 8, frame.ack);
  view.setUint16(at + 12, (((payloadAt - at) / 4) << 12) | frame.flags);
  view.setUint16(at + 14, frame.window);
  view.setUint16(at + TCP_CHECKSUM_AT, 0);
  if (payload !== undefined) bytes.set(payload, payloadAt);
  const pseudo = pseudoHeaderSum(frame, view, sizeBytes - at);
  const end = payload === undefined ? payloadAt : sizeBytes;
  view.setUint16(at + TCP_CHECKSUM_AT, offloaded ? ~checksum(pseudo) : checksum(pseudo + sum(view, at, end)));
}

/** Padding takes the place of an option that the peer lacks, so a segment is as long either way. */
function writeOptions(frame: Frame, view: DataView): void {
  const { flags, sacks, lacks } = frame;
  const timed = !(lacks & NO_TIMESTAMPS);
  const before = flags & SYN && !(lacks & NO_SACK) ? SACK_PERMITTED_OPTION : PADDING;
  const options = timed
    ? [(before << 16) | TIMESTAMP_OPTION, frame.tsValue, frame.tsEcho]
    : [(before << 16) | PADDING, PADDING_WORD, PADDING_WORD];
  if (flags & SYN) {
    options.unshift((MSS_OPTION << 16) | frame.mssBytes);
    options.push(lacks & NO_SCALING ? PADDING_WORD : (WINDOW_SCALE_OPTION << 8) | frame.windowScale);
  }
  if (sacks !== undefined) options.push((SACK_OPTION << 8) | (2 + 4 * sacks.length), ...sacks);
  for (const [index, word] of options.entries()) view.setInt32(BODY_AT + TCP_HEADER_BYTES + 4 * index, word);
}

/** RFC 9293, 3.1, and RFC 768. */
function pseudoHeaderSum({ protocol }: Frame, view: DataView, length: number): number {
  return sum(view, IP_AT + 12, BODY_AT) + protocol + length;
}

function sum(view: DataView, from: number, to: number): number {
  let total = (to - from) % 2 === 1 ? view.getUint8(to - 1) << 8 : 0;
  for (let at = from; at + 1 < to; at += 2) total += view.getUint16(at);
  return total;
}

export function internetChecksum(view: DataView, from: number, to: number): number {
  return checksum(sum(view, from, to));
}

/** RFC 1071. */
function checksum(total: number): number {
  let folded = total;
  while (folded > 0xffff) folded = (folded & 0xffff) + (folded >>> 16);
  return ~folded & 0xffff;
}
