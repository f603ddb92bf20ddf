import { SECOND } from '../../engine/time.js';
import { type Frame, newFrame, TCP } from '../../net/frame.js';
import type { Journey } from '../../net/journey.js';
import {
  ACK,
  ADVERTISED_MSS_BYTES,
  distance,
  MOST_WINDOW,
  MSS_BYTES,
  NO_SACK,
  NO_SCALING,
  NO_TIMESTAMPS,
  RST,
  SYN,
  segmentSizeBytes,
  TIMESTAMP_BYTES,
} from '../../net/segment.js';
import type { KernelTimer } from '../kernel-timer.js';
import type { SendBuffer } from '../send-buffer.js';
import { DuplicateAcks } from './duplicate-acks.js';
import { MOST_SCALE } from './receive-window.js';
import { Receiver } from './receiver.js';
import { echoedRttNs, INITIAL_RTO_NS, timestampAt } from './rtt.js';
import { type Outlet, Sender } from './sender.js';
import type { TcpSite, TimerMaker } from './site.js';

/** Linux's tcp_syn_retries and tcp_synack_retries: 127 s and 63 s. */
const MOST_RETRIES = { 'syn-sent': 6, 'syn-received': 5 } as const;
/** Linux's TCP_TIMEWAIT_LEN, in place of the two MSLs of RFC 9293, 3.4.2. */
const TIME_WAIT_NS = 60 * SECOND;

export interface Endpoints {
  readonly peer: number;
  readonly peerPort: number;
  readonly ownPort: number;
  /** ISS */
  readonly initialSeq: number;
}

/** Whoever keeps a table of connections. */
export interface Keeper {
  /** Whether the handshake may complete. A listener whose queue is full says no. */
  admit(): boolean;
  /** The connection is gone. */
  forget(): void;
}

/**
 * The states of RFC 9293, 3.3.2. Those from FIN-WAIT-1 to LAST-ACK all count as `open` here, because each is told
 * by how far the FINs of the two halves have got.
 */
type State = 'syn-sent' | 'syn-received' | 'open' | 'time-wait' | 'closed';

/** One end of a connection: its handshake and its close, and the sequence numbers on the wire. */
export class Connection implements Outlet {
  state: State = 'closed';
  /** Why it was given up. */
  error: string | undefined = undefined;
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** Gives each segment with data its journey, if messages are being timed. */
  departure: (() => Journey | undefined) | undefined = undefined;
  private readonly handshakeTimer: KernelTimer;
  private synsResent = 0;
  private openedNs = 0;
  /** The sequence numbers of offset 0 in each direction. */
  private readonly sendBase: number;
  private receiveBase = 0;
  /** Snd.Wind.Shift */
  private peerScale = 0;
  /** The options that a real peer's SYN left out, which neither end may then use. */
  private lacks = 0;
  private duplicates: DuplicateAcks | undefined = undefined;
  /** The peer's FIN came before ours went, so it is the peer that waits at the end. */
  private closesPassively = false;

  constructor(
    private readonly site: TcpSite,
    readonly endpoints: Endpoints,
    private readonly keeper: Keeper,
    timer: TimerMaker,
  ) {
    this.sendBase = (endpoints.initialSeq + 1) | 0;
    this.sender = new Sender(site, this, timer);
    this.receiver = new Receiver(site, timer, () => this.sendAck());
    this.handshakeTimer = timer(() => this.resendSyn());
  }

  /** Timeouts in a row that the peer has left unanswered. */
  get unanswered(): number {
    return this.state === 'syn-sent' ? this.synsResent : this.sender.unanswered;
  }

  private get initialTimeoutNs(): number {
    return this.site.settings.initialTimeoutNs ?? INITIAL_RTO_NS;
  }

  /** The peer's application has read at least this much, since no receive buffer outgrows the largest window. */
  get readByPeer(): number {
    return this.sender.edge - MOST_WINDOW * 2 ** this.peerScale;
  }

  /** Opens actively, or passively in answer to `syn`. */
  open(syn?: Frame): void {
    this.state = syn === undefined ? 'syn-sent' : 'syn-received';
    if (syn !== undefined) this.takeSyn(syn);
    this.openedNs = this.site.loop.nowNs;
    this.sendSyn();
    this.handshakeTimer.set(this.openedNs + this.initialTimeoutNs);
  }

  /** Where a segment from the peer begins in its stream. */
  offsetOf({ seq }: Frame): number {
    const { next } = this.receiver;
    return next + distance(seq, this.receiveBase + next);
  }

  /** RFC 9293, 3.10.7. */
  receive(segment: Frame): void {
    if (this.state === 'closed') return;
    if (segment.flags & RST) this.takeReset(segment);
    else if (this.state === 'syn-sent') this.takeSynAck(segment);
    else if (segment.flags & SYN) this.answerSyn();
    else if (this.state !== 'syn-received' || this.completeHandshake(segment)) this.takeSegment(segment);
  }

  /** Sends whatever is due after a segment, a read or a write. */
  flush(): void {
    if (this.state === 'open') this.sender.transmit();
    if (this.receiver.ackDue) this.sendAck();
  }

  /** What an offload that begins in mid-connection must know, in the shape of the SYN that it has missed. */
  get introduction(): Frame {
    const syn = this.newSegment(this.sender.next - 1, SYN);
    syn.windowScale = this.receiver.window.scale;
    return syn;
  }

  sendAck(): void {
    this.emit(this.sender.next, 0, ACK);
  }

  emit(offset: number, sizeBytes: number, flags: number, payload?: Uint8Array, owner?: SendBuffer): void {
    if (this.state === 'closed') return;
    const segment = this.newSegment(offset, flags);
    // Offsets outgrow V8's small integers, and their differences must not turn this field into a boxed double.
    segment.payloadBytes = sizeBytes | 0;
    segment.payload = payload;
    if (sizeBytes > 0) segment.journey = this.departure?.();
    this.receiver.stamp(segment, this.receiveBase);
    if (this.lacks & NO_SACK) segment.sacks = undefined;
    segment.sizeBytes = segmentSizeBytes(segment);
    this.site.send(segment, owner);
  }

  fail(reason: string): void {
    this.close(`timed out: ${reason}`);
  }

  /** RFC 9293, 3.10.5. */
  abort(): void {
    if (this.state === 'open') this.emit(this.sender.next, 0, RST | ACK);
    this.close('was aborted');
  }

  close(error?: string): void {
    if (this.state === 'closed') return;
    if (this.state !== 'time-wait') this.error = error;
    this.state = 'closed';
    this.handshakeTimer.cancel();
    this.sender.stop();
    this.receiver.stop();
    this.keeper.forget();
  }

  private newSegment(offset: number, flags: number): Frame {
    const { peer, peerPort, ownPort } = this.endpoints;
    const segment = newFrame(this.site.address, peer, TCP, peerPort);
    segment.sourcePort = ownPort;
    segment.flags = flags;
    segment.lacks = this.lacks;
    segment.seq = (this.sendBase + offset) | 0;
    segment.tsValue = timestampAt(this.site.loop.nowNs);
    return segment;
  }

  private sendSyn(): void {
    const { window, tsRecent } = this.receiver;
    const segment = this.newSegment(-1, this.state === 'syn-sent' ? SYN : SYN | ACK);
    segment.ack = this.receiveBase;
    segment.tsEcho = tsRecent;
    // RFC 7323, 2.2: the window of a SYN is not scaled.
    segment.window = window.edge;
    segment.windowScale = window.scale;
    segment.mssBytes = ADVERTISED_MSS_BYTES;
    segment.sizeBytes = segmentSizeBytes(segment);
    this.site.send(segment, undefined);
  }

  private resendSyn(): void {
    if (this.synsResent === MOST_RETRIES[this.state as keyof typeof MOST_RETRIES]) {
      this.fail(`no answer to ${this.synsResent + 1} SYNs`);
      return;
    }
    this.sendSyn();
    this.handshakeTimer.set(this.site.loop.nowNs + this.initialTimeoutNs * 2 ** ++this.synsResent);
  }

  private takeSyn({ seq, mssBytes, windowScale, tsValue, lacks }: Frame): void {
    this.lacks = lacks;
    if (lacks & NO_SCALING) this.receiver.window.scale = 0;
    if (lacks & NO_SACK) this.duplicates = new DuplicateAcks();
    this.receiveBase = (seq + 1) | 0;
    this.peerScale = Math.min(windowScale, MOST_SCALE);
    this.sender.mssBytes = Math.min(MSS_BYTES, mssBytes - TIMESTAMP_BYTES);
    this.receiver.tsRecent = tsValue;
  }

  private takeSynAck(segment: Frame): void {
    if ((segment.flags & (SYN | ACK)) !== (SYN | ACK) || segment.ack !== this.sendBase) return;
    this.takeSyn(segment);
    this.establish(segment);
    this.sender.acknowledge(0, segment.window, segment.tsEcho, undefined);
    this.sendAck();
  }

  /** The peer has missed our answer to its SYN. RFC 5961, 4.2. */
  private answerSyn(): void {
    if (this.state === 'syn-received') this.sendSyn();
    else this.sendAck();
  }

  private completeHandshake(segment: Frame): boolean {
    if (segment.ack !== this.sendBase || !this.keeper.admit()) return false;
    this.establish(segment);
    return true;
  }

  private establish({ tsEcho }: Frame): void {
    const { nowNs } = this.site.loop;
    this.state = 'open';
    this.handshakeTimer.cancel();
    const timed = !(this.lacks & NO_TIMESTAMPS);
    const rttNs = this.synsResent > 0 && timed ? echoedRttNs(nowNs, tsEcho) : nowNs - this.openedNs;
    this.sender.rtt.record(rttNs);
    if (!timed) this.receiver.window.recordRtt(rttNs);
  }

  /** RFC 9293, 3.10.7.3 and 3.10.7.4: a reset counts only if it fits this connection. */
  private takeReset(segment: Frame): void {
    if (this.state === 'syn-sent') {
      if (segment.ack === this.sendBase) this.close('was refused: nothing is listening');
      return;
    }
    const offset = this.offsetOf(segment);
    if (offset >= this.receiver.next && offset <= this.receiver.window.edge + 1) this.close('was reset by the peer');
  }

  private takeSegment(segment: Frame): void {
    const { sender, receiver } = this;
    const acknowledged = this.sentOffsetOf(segment.ack);
    if (acknowledged > sender.next) return;
    const sacks = this.duplicates
      ? this.duplicates.block(acknowledged, segment.payloadBytes === 0 && segment.flags === ACK, sender)
      : segment.sacks?.map((edge) => this.sentOffsetOf(edge));
    const tsEcho = this.lacks & NO_TIMESTAMPS ? undefined : segment.tsEcho;
    sender.acknowledge(acknowledged, segment.window << this.peerScale, tsEcho, sacks);
    receiver.take(this.offsetOf(segment), segment);
    this.flush();
    if (receiver.finished && this.state === 'open') this.finishClose();
  }

  private sentOffsetOf(seq: number): number {
    const { unacknowledged } = this.sender;
    return unacknowledged + distance(seq, this.sendBase + unacknowledged);
  }

  private finishClose(): void {
    if (!this.sender.ended) this.closesPassively = true;
    if (!this.sender.done) return;
    if (this.closesPassively) {
      this.close();
      return;
    }
    const { loop } = this.site;
    this.state = 'time-wait';
    loop.timer(() => this.close()).set(loop.nowNs + TIME_WAIT_NS);
  }
}
