import type { EventLoop } from '../engine/event-loop.js';
import { MILLISECOND } from '../engine/time.js';
import { copyFrame, type Frame, newFrame, UDP } from './frame.js';
import type { DropCounter, FrameLedger } from './frame-ledger.js';
import type { Machine, Topology } from './topology.js';

/** A notice is as small as the gratuitous ARP that it stands for. */
const NOTICE_PORT = 7702;
const NOTICE_BYTES = 60;
const NOTICE_PAYLOAD_BYTES = 18;
/** A host that goes on sending to the wrong place is told again this often. */
const REMINDER_NS = 10 * MILLISECOND;

interface Place {
  readonly hostIndex: number;
  /** When the VM came there. The later of two notices counts. */
  readonly sinceNs: number;
}

/**
 * Where one host believes each VM that migrates to be. It learns of a move only by a frame. Guests always use a VM's
 * own address, and between hosts a frame has that of the VM's place, which says what link it takes.
 */
export class Whereabouts {
  /** By the VM's own address. */
  private readonly places = new Map<number, Place>();
  /** By host index. */
  private readonly remindedNs = new Map<number, number>();
  private readonly dropChecksum: DropCounter;

  constructor(
    private readonly site: {
      readonly loop: EventLoop;
      readonly ledger: FrameLedger;
      readonly topology: Topology;
      readonly hostIndex: number;
    },
    private readonly send: (frame: Frame) => void,
  ) {
    this.dropChecksum = site.ledger.counter((site.topology.hosts[site.hostIndex] as Machine).name, 'ip', 'checksum');
  }

  hostIndexOf(address: number): number {
    return this.places.get(address)?.hostIndex ?? (this.site.topology.hostOf[address] as number);
  }

  learn(address: number, place: Place): void {
    if (place.sinceNs > (this.places.get(address)?.sinceNs ?? -1)) this.places.set(address, place);
  }

  /** Tells every other host that a VM is here now. */
  announce(address: number): void {
    const { topology, hostIndex, loop } = this.site;
    this.learn(address, { hostIndex, sinceNs: loop.nowNs });
    for (const other of topology.hosts.keys()) if (other !== hostIndex) this.notify(other, address);
  }

  /** Gives a frame that leaves here the addresses of the wire. Doing so twice changes nothing. */
  outward(frame: Frame): void {
    const { topology, hostIndex } = this.site;
    frame.source = topology.addressAt(frame.source, hostIndex);
    const place = this.places.get(frame.destination);
    if (place !== undefined) frame.destination = topology.addressAt(frame.destination, place.hostIndex);
  }

  inward(frame: Frame): Frame {
    const { topology } = this.site;
    frame.source = topology.ownAddressOf(frame.source);
    frame.destination = topology.ownAddressOf(frame.destination);
    return frame;
  }

  /** A frame as a capture should show it. */
  shown(frame: Frame): Frame {
    return this.inward(copyFrame(frame));
  }

  /** Takes a frame from the wire, and returns whether it is for anyone else. */
  receive(frame: Frame): boolean {
    const { topology, hostIndex, ledger, loop } = this.site;
    const sender = topology.hostOf[frame.source] as number;
    this.inward(frame);
    if (frame.protocol === UDP && frame.destination === topology.addressOfHost(hostIndex)) {
      if (frame.corrupt) this.dropChecksum(1);
      else {
        ledger.delivered++;
        this.learn(frame.sequence, { hostIndex: frame.datagramId, sinceNs: frame.stampNs });
      }
      return false;
    }
    const misled = this.hostIndexOf(frame.destination) !== hostIndex && this.places.has(frame.destination);
    if (misled && loop.nowNs - (this.remindedNs.get(sender) ?? -Infinity) >= REMINDER_NS) {
      this.remindedNs.set(sender, loop.nowNs);
      this.notify(sender, frame.destination);
    }
    return true;
  }

  private notify(other: number, address: number): void {
    const { topology, hostIndex, ledger } = this.site;
    const place = this.places.get(address) as Place;
    const notice = newFrame(topology.addressOfHost(hostIndex), topology.addressOfHost(other), UDP, NOTICE_PORT);
    notice.sizeBytes = NOTICE_BYTES;
    notice.payloadBytes = NOTICE_PAYLOAD_BYTES;
    notice.sequence = address;
    notice.datagramId = place.hostIndex;
    notice.stampNs = place.sinceNs;
    ledger.sent++;
    this.send(notice);
  }
}
