import { Fifo } from '../../engine/fifo.js';

export interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** The real bytes of one direction of a connection. What lies between its pieces is length alone. */
export class ByteStream {
  private readonly pieces = new Fifo<Piece>();

  /** Pieces come in the order of their offsets. A part that overlaps the one before is left out. */
  append(offset: number, bytes: Uint8Array): void {
    const last = this.pieces.last;
    const overlap = last === undefined ? 0 : endOf(last) - offset;
    if (overlap <= 0) this.pieces.push({ offset, bytes });
    else if (overlap < bytes.length) this.pieces.push({ offset: offset + overlap, bytes: bytes.subarray(overlap) });
  }

  /** As `copy`, but it may share its bytes with the stream. */
  view(from: number, to: number): Uint8Array | undefined {
    if (this.pieces.length === 0 || from === to) return undefined;
    let index = this.firstEndingAfter(from);
    const first = this.pieces.at(index);
    if (first === undefined || first.offset > from) return this.copy(from, to);
    const { buffer, byteOffset } = first.bytes;
    for (let reached = endOf(first); reached < to; ) {
      const next = this.pieces.at(++index);
      const adjoins = next?.offset === reached && next.bytes.buffer === buffer;
      if (!adjoins || next.bytes.byteOffset - byteOffset !== reached - first.offset) return this.copy(from, to);
      reached = endOf(next);
    }
    return new Uint8Array(buffer, byteOffset + from - first.offset, to - from);
  }

  /** A copy of a range, with zeros for length alone, or undefined if it holds no real byte. `into` keeps its own there. */
  copy(from: number, to: number, into?: Uint8Array): Uint8Array | undefined {
    const { pieces } = this;
    if (pieces.length === 0 || from === to) return undefined;
    let low = this.firstEndingAfter(from);
    let copy: Uint8Array | undefined;
    for (let piece = pieces.at(low); piece !== undefined && piece.offset < to; piece = pieces.at(++low)) {
      const { offset, bytes } = piece;
      copy ??= into?.subarray(0, to - from) ?? new Uint8Array(to - from);
      copy.set(bytes.subarray(Math.max(0, from - offset), to - offset), Math.max(0, offset - from));
    }
    return copy;
  }

  discardBefore(offset: number): void {
    const { pieces } = this;
    while (pieces.length > 0 && endOf(pieces.first as Piece) <= offset) pieces.shift();
  }

  private firstEndingAfter(offset: number): number {
    const { pieces } = this;
    let low = 0;
    for (let high = pieces.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (endOf(pieces.at(middle) as Piece) <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function endOf({ offset, bytes }: Piece): number {
  return offset + bytes.length;
}
