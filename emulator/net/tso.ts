import { ETHERNET_HEADER_BYTES, type Frame, MTU_BYTES, newFrame, TCP } from './frame.js';
import { FIN, MSS_BYTES, PSH, segmentSizeBytes } from './segment.js';

/** How many frames of the wire a frame stands for. Only a TCP segment of TSO or GRO stands for more than one. */
export function wireFrames({ protocol, sizeBytes, payloadBytes }: Frame): number {
  // A real kernel without timestamps fits more than our MSS into the MTU.
  return protocol === TCP && sizeBytes > ETHERNET_HEADER_BYTES + MTU_BYTES ? Math.ceil(payloadBytes / MSS_BYTES) : 1;
}

/** Cuts a large segment into those that fit the MTU, as tcp_gso_segment() does. The caller counts the new frames. */
export function cutSegment(whole: Frame, take: (piece: Frame) => void): void {
  const { payloadBytes, payload } = whole;
  for (let at = 0; at < payloadBytes; at += MSS_BYTES) {
    const piece = newFrame(whole.source, whole.destination, TCP, whole.port);
    piece.sourcePort = whole.sourcePort;
    piece.copies = whole.copies;
    piece.flags = at + MSS_BYTES < payloadBytes ? whole.flags & ~(FIN | PSH) : whole.flags;
    piece.ack = whole.ack;
    piece.window = whole.window;
    piece.tsValue = whole.tsValue;
    piece.tsEcho = whole.tsEcho;
    piece.lacks = whole.lacks;
    piece.seq = (whole.seq + at) | 0;
    piece.payloadBytes = Math.min(MSS_BYTES, payloadBytes - at);
    piece.payload = payload?.subarray(at, at + MSS_BYTES);
    piece.sizeBytes = segmentSizeBytes(piece);
    piece.journey = whole.journey;
    take(piece);
  }
}
