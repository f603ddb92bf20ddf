import type { Worker } from '../../guest/worker.js';
import type { Channel, Message } from '../channels/channel.js';
import { broken } from '../hdfs/node.js';
import { type Refusal, refused } from '../hdfs/protocol.js';
import type { DaemonRequest, Opened } from './protocol.js';

/** A vRead descriptor. */
export interface Descriptor {
  readonly id: number;
  readonly datanode: string;
  /** Undefined once the VM has left the daemon that gave it. */
  vfd: number | undefined;
  /** Where the next packet begins, and the end of what the daemon has been asked for. */
  offsetBytes: number;
  askedBytes: number;
}

/** How a guest reaches its host's daemon. */
export interface DaemonWay {
  /** Changes when the VM migrates. */
  place(): unknown;
  attach(): Channel;
}

/** Table 4.1 of the dissertation, for one thread in a guest. It talks to the host's daemon through the VM's ring. */
export class Libvread {
  /** vfd_hash */
  private readonly descriptors = new Map<string, Descriptor>();
  /** Made on first use, since it takes a thread of the daemon. */
  private link: Channel | undefined = undefined;
  private place: unknown = undefined;

  constructor(
    private readonly worker: Worker,
    private readonly way: DaemonWay,
    /** It is a datanode's way to its own image. */
    private readonly own = false,
  ) {}

  /** vRead_open(), unless the table has the block already. */
  open(id: number, datanode: string, then: (descriptor: Descriptor | Refusal) => void): void {
    const descriptor: Descriptor = { id, datanode, vfd: undefined, offsetBytes: 0, askedBytes: 0 };
    const known = this.descriptors.get(keyOf(descriptor));
    if (known !== undefined) return then(known);
    this.follow();
    this.renew(descriptor, (failure) => {
      if (failure === undefined) this.descriptors.set(keyOf(descriptor), descriptor);
      then(failure ?? descriptor);
    });
  }

  /** vRead_seek(). No read may be under way. */
  seek(descriptor: Descriptor, offsetBytes: number): void {
    descriptor.offsetBytes = offsetBytes;
    descriptor.askedBytes = offsetBytes;
  }

  /** vRead_read() up to `to`. It gives the packets one at a time, as they come out of the ring: call it for each. */
  read(descriptor: Descriptor, to: number, then: (packet: Message | Refusal) => void): void {
    const { offsetBytes, askedBytes } = descriptor;
    const take = (): void =>
      this.answer((packet) => {
        if (refused(packet)) descriptor.askedBytes = offsetBytes;
        else descriptor.offsetBytes += packet.chunks?.sizeBytes ?? 0;
        then(packet);
      });
    if (offsetBytes < askedBytes) return take();
    this.follow();
    const { vfd } = descriptor;
    if (vfd === undefined)
      return this.renew(descriptor, (failure) => (failure ? then(failure) : this.read(descriptor, to, then)));
    descriptor.askedBytes = to;
    this.ask({ op: 'read', vfd, from: offsetBytes, to }, take);
  }

  /** vRead_close(). It first empties the ring of a read that was broken off. */
  close(descriptor: Descriptor, then: () => void): void {
    if (descriptor.offsetBytes < descriptor.askedBytes)
      return this.read(descriptor, 0, () => this.close(descriptor, then));
    this.descriptors.delete(keyOf(descriptor));
    if (descriptor.vfd === undefined) then();
    else this.ask({ op: 'close', vfd: descriptor.vfd }, then);
  }

  closeAll(then: () => void): void {
    const [descriptor] = this.descriptors.values();
    if (descriptor === undefined) then();
    else this.close(descriptor, () => this.closeAll(then));
  }

  /** vRead_update(): these blocks of this guest's datanode have come or gone. */
  update(datanode: string, ids: readonly number[], then: () => void): void {
    this.follow();
    this.ask({ op: 'update', datanode, ids }, () => this.answer(then));
  }

  /** After a migration, it goes on with the new host's daemon. No request may be under way. */
  private follow(): void {
    const place = this.way.place();
    if (place === this.place) return;
    this.place = place;
    this.link = undefined;
    for (const descriptor of this.descriptors.values()) descriptor.vfd = undefined;
  }

  private renew(descriptor: Descriptor, then: (failure?: Refusal) => void): void {
    const { id, datanode } = descriptor;
    this.ask({ op: 'open', id, datanode, own: this.own }, () =>
      this.answer<Opened>((answer) => {
        if (refused(answer)) return then(answer);
        descriptor.vfd = answer.header.vfd;
        then();
      }),
    );
  }

  private ask(header: DaemonRequest, then: () => void): void {
    this.link ??= this.way.attach();
    this.link.send(this.worker, { header }, then);
  }

  private answer<Header extends object>(then: (answer: Message<Header> | Refusal) => void): void {
    const link = this.link as Channel;
    link.receive<Header>(this.worker, (message) => {
      if (message === undefined) then(broken(link));
      else then(refused(message.header) ? message.header : message);
    });
  }
}

function keyOf({ id, datanode }: Descriptor): string {
  return `${id} ${datanode}`;
}
