import type { Sender } from './sender.js';

/** For a peer without SACK: as Linux does, each duplicate ACK counts as a report of one more segment beyond the hole. */
export class DuplicateAcks {
  private count = 0;

  /** The block that an ACK for `offset` stands for. `bare` says that it carries nothing else (RFC 5681, section 2). */
  block(offset: number, bare: boolean, { unacknowledged, next, mssBytes }: Sender): number[] | undefined {
    if (offset > unacknowledged) this.count = 0;
    if (offset !== unacknowledged || !bare || next <= offset + mssBytes) return undefined;
    return [offset + mssBytes, Math.min(next, offset + (1 + ++this.count) * mssBytes)];
  }
}
