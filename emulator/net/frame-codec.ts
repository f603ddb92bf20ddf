import { type Frame, newFrame, RDMA, TCP } from './frame.js';
import { JOURNEY_PARTS, type Journey, newJourney } from './journey.js';

// A frame as bytes, for transports between processes. Both ends run the same release, so this is no stored format.

const FIXED_BYTES = 66;
/** A TCP segment or an RDMA packet adds this, then its SACK edges, then its payload if that is real. */
const SEGMENT_BYTES = 26;
/** Then come the bytes that a real kernel wrote, and last a journey. */
const JOURNEY_FIELDS = ['markNs', ...JOURNEY_PARTS] as const;

export function encodedBytes(frame: Frame): number {
  return bytesBeforeJourney(frame) + (frame.journey === undefined ? 0 : 8 * JOURNEY_FIELDS.length);
}

function bytesBeforeJourney(frame: Frame): number {
  return bytesBeforeRaw(frame) + (frame.raw?.length ?? 0);
}

function bytesBeforeRaw({ protocol, sacks, payload }: Frame): number {
  return isSegment(protocol)
    ? FIXED_BYTES + SEGMENT_BYTES + 4 * (sacks?.length ?? 0) + (payload?.length ?? 0)
    : FIXED_BYTES;
}

/** Writes `encodedBytes(frame)` bytes at `offset`. */
export function encodeFrame(frame: Frame, view: DataView, offset: number): void {
  view.setFloat64(offset, frame.dueNs, true);
  view.setFloat64(offset + 8, frame.serial, true);
  view.setFloat64(offset + 16, frame.sequence, true);
  view.setFloat64(offset + 24, frame.stampNs, true);
  view.setInt32(offset + 32, frame.source, true);
  view.setInt32(offset + 36, frame.destination, true);
  view.setUint16(offset + 40, frame.port, true);
  view.setUint16(offset + 42, frame.sourcePort, true);
  view.setInt32(offset + 44, frame.sizeBytes, true);
  view.setInt32(offset + 48, frame.datagramId, true);
  view.setInt32(offset + 52, frame.payloadBytes, true);
  view.setUint16(offset + 56, frame.fragmentIndex, true);
  view.setUint16(offset + 58, frame.fragmentCount, true);
  view.setUint8(offset + 60, frame.protocol);
  view.setUint8(offset + 61, Number(frame.reply) | (Number(frame.corrupt) << 1) | (frame.copies << 2));
  view.setUint8(offset + 62, Number(frame.journey !== undefined));
  view.setUint8(offset + 63, frame.lacks);
  view.setUint16(offset + 64, frame.raw?.length ?? 0, true);
  if (isSegment(frame.protocol)) encodeSegment(frame, view, offset + FIXED_BYTES);
  if (frame.raw !== undefined) rawIn(view, offset, frame).set(frame.raw);
  if (frame.journey !== undefined) encodeJourney(frame.journey, view, offset + bytesBeforeJourney(frame));
}

/** The frame's payload lies in `view`, which must not change afterwards. */
export function decodeFrame(view: DataView, offset: number): Frame {
  const source = view.getInt32(offset + 32, true);
  const destination = view.getInt32(offset + 36, true);
  const frame = newFrame(source, destination, view.getUint8(offset + 60), view.getUint16(offset + 40, true));
  frame.sourcePort = view.getUint16(offset + 42, true);
  frame.dueNs = view.getFloat64(offset, true);
  frame.serial = view.getFloat64(offset + 8, true);
  frame.sequence = view.getFloat64(offset + 16, true);
  frame.stampNs = view.getFloat64(offset + 24, true);
  frame.sizeBytes = view.getInt32(offset + 44, true);
  frame.datagramId = view.getInt32(offset + 48, true);
  frame.payloadBytes = view.getInt32(offset + 52, true);
  frame.fragmentIndex = view.getUint16(offset + 56, true);
  frame.fragmentCount = view.getUint16(offset + 58, true);
  frame.reply = (view.getUint8(offset + 61) & 1) !== 0;
  frame.corrupt = (view.getUint8(offset + 61) & 2) !== 0;
  frame.copies = view.getUint8(offset + 61) >> 2;
  frame.lacks = view.getUint8(offset + 63);
  if (isSegment(frame.protocol)) decodeSegment(frame, view, offset + FIXED_BYTES);
  if (view.getUint16(offset + 64, true) > 0) frame.raw = rawIn(view, offset, frame);
  if (view.getUint8(offset + 62) !== 0) frame.journey = decodeJourney(view, offset + bytesBeforeJourney(frame));
  return frame;
}

function rawIn(view: DataView, offset: number, frame: Frame): Uint8Array {
  const at = view.byteOffset + offset + bytesBeforeRaw(frame);
  return new Uint8Array(view.buffer, at, view.getUint16(offset + 64, true));
}

function encodeJourney(journey: Journey, view: DataView, offset: number): void {
  for (const [index, field] of JOURNEY_FIELDS.entries()) view.setFloat64(offset + 8 * index, journey[field], true);
}

function decodeJourney(view: DataView, offset: number): Journey {
  const journey = { ...newJourney(0) };
  for (const [index, field] of JOURNEY_FIELDS.entries()) journey[field] = view.getFloat64(offset + 8 * index, true);
  return journey;
}

function isSegment(protocol: number): boolean {
  return protocol === TCP || protocol === RDMA;
}

function encodeSegment(frame: Frame, view: DataView, offset: number): void {
  const { sacks = [], payload } = frame;
  view.setInt32(offset, frame.seq, true);
  view.setInt32(offset + 4, frame.ack, true);
  view.setInt32(offset + 8, frame.tsValue, true);
  view.setInt32(offset + 12, frame.tsEcho, true);
  view.setUint16(offset + 16, frame.window, true);
  view.setUint16(offset + 18, frame.mssBytes, true);
  view.setUint16(offset + 20, frame.flags, true);
  view.setUint16(offset + 22, frame.windowScale, true);
  view.setUint8(offset + 24, sacks.length);
  view.setUint8(offset + 25, Number(payload !== undefined));
  for (const [index, edge] of sacks.entries()) view.setInt32(offset + SEGMENT_BYTES + 4 * index, edge, true);
  if (payload !== undefined) payloadIn(view, offset, payload.length).set(payload);
}

function decodeSegment(frame: Frame, view: DataView, offset: number): void {
  frame.seq = view.getInt32(offset, true);
  frame.ack = view.getInt32(offset + 4, true);
  frame.tsValue = view.getInt32(offset + 8, true);
  frame.tsEcho = view.getInt32(offset + 12, true);
  frame.window = view.getUint16(offset + 16, true);
  frame.mssBytes = view.getUint16(offset + 18, true);
  frame.flags = view.getUint16(offset + 20, true);
  frame.windowScale = view.getUint16(offset + 22, true);
  const length = view.getUint8(offset + 24);
  if (length > 0) frame.sacks = Array.from({ length }, (_, at) => view.getInt32(offset + SEGMENT_BYTES + 4 * at, true));
  if (view.getUint8(offset + 25) !== 0) frame.payload = payloadIn(view, offset, frame.payloadBytes);
}

function payloadIn(view: DataView, offset: number, sizeBytes: number): Uint8Array {
  const at = offset + SEGMENT_BYTES + 4 * view.getUint8(offset + 24);
  return new Uint8Array(view.buffer, view.byteOffset + at, sizeBytes);
}
