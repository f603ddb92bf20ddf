import type { Worker } from '../../guest/worker.js';
import type { Channel, Message } from '../channels/channel.js';
import { type DaemonWay, Libvread } from '../vread/libvread.js';
import type { DaemonRequest } from '../vread/protocol.js';
import { throughVread } from './block-readers.js';
import type { Block } from './layout.js';
import { broken } from './node.js';
import { type Refusal, refused } from './protocol.js';
import type { Loader, Saver, Store } from './store.js';

/** The most that one request asks for: NFS's largest rsize. */
const REQUEST_BYTES = 2 ** 20;

/** An image on the storage server. Threads of the host carry each request there, and nothing is cached on the way. */
export class SharedStore implements Store {
  /** Each has a thread of the host at its other end. */
  private idle: Channel[] = [];
  /** Where the VM was when each was made. */
  private readonly places = new WeakMap<Channel, unknown>();

  constructor(
    private readonly datanode: string,
    private readonly way: DaemonWay,
  ) {}

  load(worker: Worker, id: number, from: number): Loader {
    let link: Channel | undefined;
    const way = { place: this.way.place, attach: () => (link = this.borrow()) };
    const reader = throughVread(new Libvread(worker, way, true), { id, datanode: this.datanode, from });
    let at = from;
    return {
      next: (to, then) =>
        reader.next(Math.min(to, at + REQUEST_BYTES), (packet) => {
          if (!refused(packet)) at += packet.chunks?.sizeBytes ?? 0;
          then(packet);
        }),
      close: (then) =>
        reader.close({ finished: true, again: false }, () => {
          if (link !== undefined) this.idle.push(link);
          then();
        }),
    };
  }

  save(worker: Worker, block: Block, then: (saver: Saver) => void): void {
    const link = this.borrow();
    const header: DaemonRequest = { op: 'write', datanode: this.datanode, block };
    link.send(worker, { header }, () =>
      then({
        write: (chunks, written) => link.send(worker, { header: {}, chunks }, written),
        finish: (finished) => this.ask(worker, link, { header: { whole: true } }, finished),
        discard: (discarded) => this.ask(worker, link, { header: { whole: false } }, discarded),
      }),
    );
  }

  remove(worker: Worker, ids: readonly number[], then: () => void): void {
    const header: DaemonRequest = { op: 'remove', datanode: this.datanode, ids };
    this.ask(worker, this.borrow(), { header }, then);
  }

  adopt(worker: Worker, block: Block, source: string, then: (failure?: Refusal) => void): void {
    const header: DaemonRequest = { op: 'clone', datanode: this.datanode, block, source };
    this.ask(worker, this.borrow(), { header }, then);
  }

  private borrow(): Channel {
    const place = this.way.place();
    this.idle = this.idle.filter((link) => this.places.get(link) === place);
    const link = this.idle.pop() ?? this.way.attach();
    this.places.set(link, place);
    return link;
  }

  /** Sends the last message of an exchange, and gives the link back when the answer is here. */
  private ask(worker: Worker, link: Channel, message: Message, then: (failure?: Refusal) => void): void {
    link.send(worker, message, () =>
      link.receive(worker, (answer) => {
        const header = answer?.header ?? broken(link);
        this.idle.push(link);
        then(refused(header) ? header : undefined);
      }),
    );
  }
}
