import { MILLISECOND } from '../../engine/time.js';
import type { Frame } from '../frame.js';
import { ACK, answerTo, distance, endOf, FIN, MOST_WINDOW, MSS_BYTES, NO_SCALING, PSH, SYN } from '../segment.js';
import { FlowTable, type OffloadSite, type Passage } from './passage.js';

/** A flow that has brought no data for this long no longer has a share of the ring. */
const IDLE_NS = 500 * MILLISECOND;

/** Sequence numbers are the peer's, but for `guestSeq`. */
interface Flow {
  /** The guest's window scale. */
  scale: number;
  /** The guest has sent more than a SYN, so it has taken the connection and will keep its data. */
  established: boolean;
  /** All before this has been acknowledged, by the guest or for it. */
  next: number;
  /** All before this has left the ring, as the guest's own ACKs show. */
  guestAck: number;
  /** The right edge of the guest's window, and the edge that the peer was last told. */
  guestEdge: number;
  toldEdge: number;
  /** UNEXPECTED_SEQUENCE or NO_BUFFER: a segment went by unanswered, so the guest's ACKs are news. */
  offline: boolean;
  /** What the guest would put in an ACK of its own. */
  guestSeq: number;
  guestTimestamp: number;
}

/**
 * vSnoop: the driver domain acknowledges in-order data for a VM, once that data is safe in the VM's RX ring and
 * within the window that the VM has offered. docs/offloads.md lists the choices.
 */
export class Vsnoop implements Passage {
  private readonly flows = new FlowTable<Flow>((flow) => this.active.delete(flow));
  /** The flows that share the ring, and when each last brought data. */
  private readonly active = new Map<Flow, number>();
  private sweepAtNs = 0;

  constructor(
    private readonly site: OffloadSite,
    private readonly next: Passage,
  ) {}

  toGuest(segment: Frame): void {
    const flow = this.flows.track(segment, false);
    // RFC 7323, 2.2: a guest that offered a scale uses none if its peer has not.
    if (flow !== undefined && segment.flags & SYN && segment.lacks & NO_SCALING) flow.scale = 0;
    if (flow !== undefined && segment.payloadBytes > 0) this.touch(flow);
    const answer = flow?.established ? this.answer(flow, segment) : undefined;
    this.next.toGuest(segment);
    if (flow === undefined || answer === undefined) return;
    this.tell(flow, answer);
    this.site.ledger.sent++;
    this.site.nic.earlyAcks++;
    this.site.spend();
    this.next.fromGuest(answer);
  }

  fromGuest(segment: Frame): void {
    const flow = segment.flags & SYN ? this.open(segment) : this.flows.track(segment, true);
    if (flow === undefined || this.amend(flow, segment)) this.next.fromGuest(segment);
    else this.site.ledger.delivered++;
  }

  private touch(flow: Flow): void {
    const { nowNs } = this.site.loop;
    this.active.set(flow, nowNs);
    if (nowNs < this.sweepAtNs) return;
    this.sweepAtNs = nowNs + IDLE_NS;
    for (const [other, heardNs] of this.active) if (nowNs - heardNs > IDLE_NS) this.active.delete(other);
  }

  private open(syn: Frame): undefined {
    const edges = { next: 0, guestAck: 0, guestEdge: 0, toldEdge: 0, guestSeq: endOf(syn), guestTimestamp: 0 };
    this.flows.open(syn, { scale: syn.windowScale, established: false, offline: true, ...edges });
  }

  /** The early ACK for a segment that is about to go in the ring, if it may have one. */
  private answer(flow: Flow, segment: Frame): Frame | undefined {
    const end = endOf(segment);
    const inOrder = segment.seq === flow.next && (segment.flags & ~PSH) === ACK;
    // The peer's own ACKs ask for no answer.
    if (segment.payloadBytes === 0 && segment.flags === ACK && distance(segment.seq, flow.next) >= 0) return undefined;
    flow.offline = !inOrder || this.site.nic.roomFrames <= 0 || distance(end, flow.guestEdge) > 0;
    if (flow.offline) return undefined;
    flow.next = end;
    const answer = answerTo(segment, ACK, flow.guestSeq, end);
    answer.tsValue = flow.guestTimestamp;
    return answer;
  }

  /** Brings a segment of the guest's in line with the early ACKs. Returns false if it then says nothing new. */
  private amend(flow: Flow, segment: Frame): boolean {
    const edge = (segment.ack + (segment.window << flow.scale)) | 0;
    const advances = !flow.established || distance(segment.ack, flow.next) > 0;
    if (advances) flow.next = segment.ack;
    if (!flow.established || distance(edge, flow.guestEdge) > 0) flow.guestEdge = edge;
    if (distance(endOf(segment), flow.guestSeq) > 0) flow.guestSeq = endOf(segment);
    flow.guestAck = segment.ack;
    flow.guestTimestamp = segment.tsValue;
    flow.established = true;

    const toldBytes = distance(flow.toldEdge, flow.next);
    const opens = this.windowBytes(flow) >= Math.max(MSS_BYTES, 2 * toldBytes);
    const carries = segment.payloadBytes > 0 || (segment.flags & FIN) !== 0 || segment.sacks !== undefined;
    const probes = distance(segment.seq, flow.guestSeq) < 0;
    if (!(advances || opens || carries || probes || flow.offline)) return false;
    this.tell(flow, segment);
    return true;
  }

  private tell(flow: Flow, segment: Frame): void {
    segment.ack = flow.next;
    segment.window = Math.min(MOST_WINDOW, this.windowBytes(flow) >> flow.scale);
    flow.toldEdge = (flow.next + (segment.window << flow.scale)) | 0;
  }

  /** The peer may send what the guest has room for, and the ring too, within this flow's share of it. */
  private windowBytes({ guestEdge, guestAck, next, scale }: Flow): number {
    const { roomFrames, plan } = this.site.nic;
    const shareFrames = Math.max(2, Math.floor((plan.ringSlots + plan.queueFrames) / this.active.size));
    const leftFrames = this.active.size > 1 ? shareFrames - Math.ceil(distance(next, guestAck) / MSS_BYTES) : Infinity;
    // The allowance keeps scaling from rounding a segment away.
    const ringBytes = Math.min(roomFrames, leftFrames) * MSS_BYTES + (1 << scale) - 1;
    return Math.max(0, Math.min(distance(guestEdge, next), ringBytes));
  }
}
