import { ETHERNET_HEADER_BYTES, type Frame, IP_HEADER_BYTES, MTU_BYTES, newFrame, TCP } from './frame.js';

// TCP's header, as both a guest and the driver domain see it. Sequence numbers are 32 bits wide and wrap.

/** RFC 9293, 3.1. */
export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;
export const CWR = 0x80;

/** The bits of `lacks`. Only a SYN has the last two. */
export const NO_TIMESTAMPS = 1;
export const NO_SACK = 2;
export const NO_SCALING = 4;

export const TCP_HEADER_BYTES = 20;
/** RFC 7323, appendix A: the option and its padding. */
export const TIMESTAMP_BYTES = 12;
/** MSS, SACK permitted, timestamps and window scale, packed as Linux does. */
const SYN_OPTION_BYTES = 20;
/** RFC 9293, 3.7.1: what the MSS option says. It does not allow for other options. */
export const ADVERTISED_MSS_BYTES = MTU_BYTES - IP_HEADER_BYTES - TCP_HEADER_BYTES;
/** The payload of a full segment. */
export const MSS_BYTES = ADVERTISED_MSS_BYTES - TIMESTAMP_BYTES;
export const MOST_WINDOW = 0xffff;

/** How far `a` lies beyond `b`, modulo 2^32 (RFC 9293, 3.4). */
export function distance(a: number, b: number): number {
  return (a - b) | 0;
}

/** The sequence number that follows a segment. SYN and FIN take one each. */
export function endOf({ seq, payloadBytes, flags }: Frame): number {
  return (seq + payloadBytes + (flags & (SYN | FIN) ? 1 : 0)) | 0;
}

/** The length of the frame that carries a segment. */
export function segmentSizeBytes({ flags, sacks, payloadBytes }: Frame): number {
  const optionBytes = flags & SYN ? SYN_OPTION_BYTES : TIMESTAMP_BYTES + (sacks ? 4 + 4 * sacks.length : 0);
  return ETHERNET_HEADER_BYTES + IP_HEADER_BYTES + TCP_HEADER_BYTES + optionBytes + payloadBytes;
}

/** An empty segment that goes back the way `segment` came. */
export function answerTo(segment: Frame, flags: number, seq: number, ack: number): Frame {
  const answer = newFrame(segment.destination, segment.source, TCP, segment.sourcePort);
  answer.sourcePort = segment.port;
  answer.flags = flags;
  answer.seq = seq;
  answer.ack = ack;
  answer.tsEcho = segment.tsValue;
  answer.lacks = segment.lacks & NO_TIMESTAMPS;
  answer.sizeBytes = segmentSizeBytes(answer);
  return answer;
}

/** Tells apart the connections of one guest. */
export function flowKey(peer: number, peerPort: number, ownPort: number): number {
  return (peer * 0x10000 + peerPort) * 0x10000 + ownPort;
}
