import type { Digest } from '../engine/digest.js';
import type { EventLoop } from '../engine/event-loop.js';
import { type Frame, ICMP, newFrame, TCP } from '../net/frame.js';
import type { DropCounter, FrameLedger } from '../net/frame-ledger.js';
import type { Journey } from '../net/journey.js';
import { fragmentCount, fragmentSizeBytes, Reassembly } from './fragments.js';
import type { NetTransmit } from './net-transmit.js';
import type { SendBuffer } from './send-buffer.js';

/** What an application writes and reads. The rest of the payload is length alone. */
export interface Datagram {
  readonly payloadBytes: number;
  /** Two numbers of the application's own, carried unchanged. */
  readonly sequence: number;
  readonly stampNs: number;
}

export interface TimedDatagram extends Datagram {
  readonly journey?: Journey | undefined;
}

/** One end of a conversation. */
export interface Binding {
  readonly peer: number;
  readonly protocol: number;
  readonly port: number;
  /** Takes a whole datagram, in softirq. */
  deliver(frame: Frame): void;
  /** What it holds will never be read. */
  lose(drop: DropCounter): void;
}

export interface IpSite {
  readonly loop: EventLoop;
  readonly ledger: FrameLedger;
  readonly deliveries: Digest;
  readonly seed: number;
}

/** The guest's IP layer: fragments, checksums, finding the socket, and answering pings. */
export class Ip {
  /** By port. */
  private readonly bindings = new Map<number, Binding[]>();
  readonly reassembly: Reassembly;
  private readonly dropChecksum: DropCounter;
  private readonly dropNoSocket: DropCounter;
  private datagramsSent = 0;

  constructor(
    private readonly site: IpSite,
    name: string,
    private readonly address: number,
    private readonly transmit: NetTransmit,
    private readonly tcp: { receive(segment: Frame): void },
  ) {
    this.dropChecksum = site.ledger.counter(name, 'ip', 'checksum');
    this.dropNoSocket = site.ledger.counter(name, 'ip', 'no-socket');
    this.reassembly = new Reassembly(site.loop, site.ledger, name);
  }

  bind(binding: Binding): void {
    if (this.find(binding.peer, binding.protocol, binding.port)) {
      throw new Error('a workload can open only one socket of a kind to each peer');
    }
    const others = this.bindings.get(binding.port);
    if (others === undefined) this.bindings.set(binding.port, [binding]);
    else others.push(binding);
  }

  send(
    to: Omit<Binding, 'deliver' | 'lose'>,
    datagram: TimedDatagram,
    owner: SendBuffer | undefined,
    reply: boolean,
  ): void {
    const { payloadBytes } = datagram;
    const count = fragmentCount(payloadBytes);
    this.datagramsSent = (this.datagramsSent + 1) & 0x3fffffff;
    this.site.ledger.sent += count;
    for (let index = 0; index < count; index++) {
      const frame = newFrame(this.address, to.peer, to.protocol, to.port);
      frame.reply = reply;
      frame.sizeBytes = fragmentSizeBytes(payloadBytes, index);
      frame.datagramId = this.datagramsSent;
      frame.fragmentIndex = index;
      frame.fragmentCount = count;
      frame.payloadBytes = payloadBytes;
      frame.sequence = datagram.sequence;
      frame.stampNs = datagram.stampNs;
      frame.journey = datagram.journey;
      this.transmit.send(frame, owner);
    }
  }

  receive(frame: Frame): void {
    if (frame.corrupt) {
      this.dropChecksum(1);
      return;
    }
    if (frame.protocol === TCP) {
      this.tcp.receive(frame);
      return;
    }
    if (frame.fragmentCount > 1 && !this.reassembly.add(frame)) return;
    if (isEchoRequest(frame)) {
      this.consumed(frame);
      this.send({ peer: frame.source, protocol: ICMP, port: frame.port }, frame, undefined, true);
      return;
    }
    const binding = this.find(frame.source, frame.protocol, frame.port);
    if (binding === undefined) this.dropNoSocket(frame.fragmentCount);
    else binding.deliver(frame);
  }

  lose(drop: DropCounter): void {
    for (const bindings of this.bindings.values()) for (const binding of bindings) binding.lose(drop);
  }

  /** Records the end of a datagram's way. */
  consumed(frame: Frame): void {
    const { ledger, deliveries, loop } = this.site;
    ledger.delivered += frame.fragmentCount;
    deliveries.addInteger(loop.nowNs);
    deliveries.addWord(frame.port);
    deliveries.addWord(frame.sequence | 0);
  }

  private find(peer: number, protocol: number, port: number): Binding | undefined {
    const bindings = this.bindings.get(port);
    if (bindings === undefined) return undefined;
    for (const binding of bindings) if (binding.peer === peer && binding.protocol === protocol) return binding;
    return undefined;
  }
}

export function isEchoRequest(frame: Frame): boolean {
  return frame.protocol === ICMP && !frame.reply;
}
