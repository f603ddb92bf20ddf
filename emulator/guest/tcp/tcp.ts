import type { Processor } from '../../cpu/processor.js';
import type { EventLoop } from '../../engine/event-loop.js';
import { RandomStream } from '../../engine/random.js';
import type { Frame } from '../../net/frame.js';
import type { DropCounter } from '../../net/frame-ledger.js';
import type { Nic } from '../../net/nic.js';
import { ACK, answerTo, endOf, flowKey, RST, SYN } from '../../net/segment.js';
import type { GuestCosts } from '../costs.js';
import type { IpSite } from '../ip.js';
import type { TimerSoftirq } from '../kernel-timer.js';
import type { NetTransmit } from '../net-transmit.js';
import type { SendBuffer } from '../send-buffer.js';
import type { Thread } from '../thread.js';
import type { Connection, Keeper } from './connection.js';
import { AcceptQueue, type Listener } from './listener.js';
import type { TcpSettings, TcpSite } from './site.js';
import { type StreamSocket, TcpSocket } from './socket.js';

/** Linux's ip_local_port_range. */
export const FIRST_EPHEMERAL_PORT = 32768;
const EPHEMERAL_PORTS = 28232;

/** The parts of a guest that its TCP stands on. */
export interface TcpFooting {
  readonly name: string;
  readonly address: number;
  readonly costs: GuestCosts;
  readonly nic: Nic;
  readonly transmit: NetTransmit;
  readonly timers: TimerSoftirq;
}

/** A guest's TCP: its ports, and the table that leads each segment to its socket. */
export class Tcp implements TcpSite {
  readonly loop: EventLoop;
  readonly costs: GuestCosts;
  readonly address: number;
  readonly nic: Nic;
  readonly timers: TimerSoftirq;
  readonly dropSocketFull: DropCounter;
  quiet = false;
  private readonly dropNoSocket: DropCounter;
  private readonly dropListenFull: DropCounter;
  private readonly sockets = new Map<number, TcpSocket>();
  private readonly listeners = new Map<number, AcceptQueue>();
  /** Segments come in trains, and this saves looking each one up. */
  private latest: TcpSocket | undefined = undefined;
  private initialSeqs: RandomStream | undefined = undefined;
  private portsTaken = 0;
  private unpaidSegments = 0;

  constructor(
    private readonly site: IpSite,
    private readonly footing: TcpFooting,
    public settings: TcpSettings,
  ) {
    this.loop = site.loop;
    this.costs = footing.costs;
    this.address = footing.address;
    this.nic = footing.nic;
    this.timers = footing.timers;
    this.dropSocketFull = site.ledger.counter(footing.name, 'socket', 'full');
    this.dropNoSocket = site.ledger.counter(footing.name, 'ip', 'no-socket');
    this.dropListenFull = site.ledger.counter(footing.name, 'listener', 'full');
  }

  get connections(): Connection[] {
    return Array.from(this.sockets.values(), (socket) => socket.connection);
  }

  listen(port: number, backlog: number): Listener {
    if (this.listeners.has(port)) throw new Error(`${this.footing.name} is listening on port ${port} already`);
    const listener = new AcceptQueue(backlog, this.costs.readNs);
    this.listeners.set(port, listener);
    return listener;
  }

  connect(thread: Thread, peer: number, peerPort: number, then: () => void): StreamSocket {
    for (let tried = 0; tried < EPHEMERAL_PORTS; tried++) {
      const ownPort = FIRST_EPHEMERAL_PORT + (this.portsTaken++ % EPHEMERAL_PORTS);
      const holder = this.sockets.get(flowKey(peer, peerPort, ownPort))?.connection;
      // As with Linux's tcp_tw_reuse.
      if (holder?.state === 'time-wait') holder.close();
      else if (holder !== undefined) continue;
      const socket = this.newSocket(peer, peerPort, ownPort, { admit: () => true, forget() {} });
      socket.connect(thread, then);
      return socket;
    }
    throw new Error(`${this.footing.name} has ${EPHEMERAL_PORTS} connections open to one port: end some at both sides`);
  }

  /** Resets every connection and stops listening. No thread hears of it. */
  shutDown(): void {
    this.listeners.clear();
    for (const { connection } of [...this.sockets.values()]) connection.abort();
  }

  /** Forgets every connection in silence. Listeners stay. */
  lose(): void {
    for (const socket of [...this.sockets.values()]) socket.lose();
  }

  retune(changes: Partial<TcpSettings> = {}): void {
    this.settings = { ...this.settings, ...changes };
    for (const socket of this.sockets.values()) socket.retune();
  }

  /** One for each open connection. */
  get introductions(): Frame[] {
    return [...this.sockets.values()].flatMap(({ connection }) =>
      connection.state === 'time-wait' ? [] : connection.introduction,
    );
  }

  /** Takes a segment in softirq. */
  receive(segment: Frame): void {
    const socket = this.find(segment);
    const opening = (segment.flags & (SYN | ACK | RST)) === SYN;
    if (socket !== undefined && !(opening && socket.connection.state === 'time-wait')) {
      socket.deliver(segment);
      return;
    }
    socket?.connection.close();
    const listener = opening ? this.listeners.get(segment.port) : undefined;
    if (listener === undefined) this.refuse(segment);
    else if (listener.takesSyn) this.answer(segment, listener);
    else this.dropListenFull(1);
  }

  send(segment: Frame, owner: SendBuffer | undefined): void {
    if (this.quiet && segment.flags & SYN) return;
    this.site.ledger.sent++;
    this.unpaidSegments++;
    this.footing.transmit.send(segment, owner);
  }

  consumed(segment: Frame): void {
    const { ledger, deliveries, loop } = this.site;
    ledger.delivered++;
    deliveries.addInteger(loop.nowNs);
    deliveries.addWord((segment.port << 16) | segment.payloadBytes);
  }

  settle(processor: Processor): void {
    if (this.unpaidSegments === 0) return;
    processor.owe(this.unpaidSegments * this.costs.sendFrameNs);
    this.unpaidSegments = 0;
  }

  private find({ source, sourcePort, port }: Frame): TcpSocket | undefined {
    const known = this.latest?.connection.endpoints;
    if (known?.peer !== source || known.peerPort !== sourcePort || known.ownPort !== port) {
      this.latest = this.sockets.get(flowKey(source, sourcePort, port));
    }
    return this.latest;
  }

  private newSocket(peer: number, peerPort: number, ownPort: number, { admit, forget }: Keeper): TcpSocket {
    const key = flowKey(peer, peerPort, ownPort);
    this.initialSeqs ??= new RandomStream(this.site.seed, `tcp ${this.footing.name}`);
    const endpoints = { peer, peerPort, ownPort, initialSeq: this.initialSeqs.uint32() | 0 };
    const socket = new TcpSocket(this, endpoints, {
      admit,
      forget: () => {
        this.sockets.delete(key);
        this.latest = undefined;
        forget();
      },
    });
    this.sockets.set(key, socket);
    return socket;
  }

  private answer(syn: Frame, listener: AcceptQueue): void {
    let admitted = false;
    const socket = this.newSocket(syn.source, syn.sourcePort, syn.port, {
      admit() {
        if (listener.full) return false;
        admitted = true;
        listener.halfOpen--;
        listener.add(socket);
        return true;
      },
      forget() {
        if (!admitted) listener.halfOpen--;
      },
    });
    listener.halfOpen++;
    this.consumed(syn);
    socket.connection.open(syn);
  }

  /** RFC 9293, 3.10.7.1. */
  private refuse(segment: Frame): void {
    this.dropNoSocket(1);
    if (segment.flags & RST) return;
    const reset =
      segment.flags & ACK ? answerTo(segment, RST, segment.ack, 0) : answerTo(segment, RST | ACK, 0, endOf(segment));
    this.send(reset, undefined);
  }
}
