import { MILLISECOND } from '../../engine/time.js';
import type { Worker } from '../../guest/worker.js';
import { type Chunks, PACKET_BYTES } from '../channels/channel.js';
import type { Libvread } from '../vread/libvread.js';
import { InputStream, type Sink } from './input-stream.js';
import { blockName, contentKey, type PlacedBlock } from './layout.js';
import { NamenodeLink } from './namenode-link.js';
import type { Node } from './node.js';
import { Pipeline } from './pipeline.js';
import { type Refusal, refused, type Stored } from './protocol.js';
import type { Store } from './store.js';

/** Hears how a write goes. */
export interface WriteListener {
  /** Each part of the file, once and in order, as it is first sent. */
  sent(bytes: Uint8Array | undefined): void;
  stored(sizeBytes: number, replicas: number): void;
  failover(message: string): void;
}

/** Hadoop's DFSClient, for one thread. */
export class HdfsClient {
  readonly worker: Worker;
  readonly namenode: NamenodeLink;
  readonly vread: Libvread | undefined;

  /** `ownStore` is the disk of a datanode in the same guest. */
  constructor(
    readonly node: Node,
    readonly ownStore: Store | undefined,
    libvread: ((worker: Worker) => Libvread) | undefined,
  ) {
    this.worker = node.worker();
    this.namenode = new NamenodeLink(node, this.worker);
    this.vread = libvread?.(this.worker);
  }

  open(path: string, sink: Sink, then: (stream: InputStream | Refusal) => void): void {
    this.namenode.call('locate', { path, reader: this.node.name }, (answer) =>
      then(refused(answer) ? answer : new InputStream(this, path, answer.blocks, sink)),
    );
  }

  /**
   * Writes a new file of seeded content. A block whose first datanode fails is written again, without that one. A file
   * that cannot be finished is removed.
   */
  write(
    {
      path,
      sizeBytes,
      replication,
    }: { readonly path: string; readonly sizeBytes: number; readonly replication: number },
    listener: WriteListener,
    then: (failure?: Refusal) => void,
  ): void {
    const { node, namenode } = this;
    const { plan, seed, media } = node.site;
    const excluded: string[] = [];
    const lease = `${node.name} ${node.leases++}`;
    const end = (failure?: Refusal): void => {
      if (failure === undefined) return then();
      if (namenode.connected) return this.abandon(namenode, lease, () => then(failure));
      this.abandon(new NamenodeLink(node, node.worker()), lease, () => {});
      then(failure);
    };
    let sentBytes = 0;
    const packetAt = (offsetBytes: number, packetBytes: number): Chunks => {
      const bytes = media?.content(contentKey(seed, { path }), offsetBytes, packetBytes);
      if (offsetBytes === sentBytes) {
        sentBytes += packetBytes;
        listener.sent(bytes);
      }
      return { sizeBytes: packetBytes, bytes, sums: bytes && media?.checksums(bytes) };
    };
    const writeFrom = (offsetBytes: number, abandoned?: number): void => {
      if (offsetBytes === sizeBytes) return this.complete(path, MILLISECOND, end);
      const blockBytes = Math.min(plan.blockBytes, sizeBytes - offsetBytes);
      namenode.call('addBlock', { path, writer: node.name, sizeBytes: blockBytes, excluded, abandoned }, (block) => {
        if (refused(block)) return end(block);
        this.sendBlock(block, packetAt, (outcome) => {
          const { datanodes, id } = block;
          const replicas = refused(outcome) ? 0 : outcome.replicas;
          const culprit = datanodes[replicas];
          if (culprit !== undefined) {
            excluded.push(culprit);
            listener.failover(
              `${blockName(id)} on ${culprit}: ${refused(outcome) ? outcome.error : 'the pipeline broke'}`,
            );
          }
          if (replicas === 0) return writeFrom(offsetBytes, id);
          listener.stored(blockBytes, replicas);
          writeFrom(offsetBytes + blockBytes);
        });
      });
    };
    namenode.call('create', { path, replication, lease }, (answer) => (refused(answer) ? end(answer) : writeFrom(0)));
  }

  private sendBlock(
    block: PlacedBlock,
    packetAt: (offsetBytes: number, sizeBytes: number) => Chunks,
    then: (outcome: Stored | Refusal) => void,
  ): void {
    const { node, worker } = this;
    Pipeline.open(node, worker, { block, datanodes: block.datanodes }, (pipeline) => {
      const sendFrom = (from: number): void => {
        if (node.site.ended()) return;
        if (from >= block.sizeBytes || pipeline.failed) return pipeline.finish(then);
        const sizeBytes = Math.min(PACKET_BYTES, block.sizeBytes - from);
        worker.work(sizeBytes * node.site.costs.checksumByteNs, () =>
          pipeline.send(packetAt(block.offsetBytes + from, sizeBytes), () => sendFrom(from + sizeBytes)),
        );
      };
      sendFrom(0);
    });
  }

  /** Calls `then` after the first try. While the namenode is out of reach, a thread of its own goes on trying. */
  private abandon(link: NamenodeLink, lease: string, then: () => void): void {
    const { node } = this;
    const { loop, plan } = node.site;
    link.call('abandon', { lease }, (answer) => {
      const again = (): void => this.abandon(new NamenodeLink(node, node.worker()), lease, () => {});
      if (refused(answer)) loop.timer(() => node.site.ended() || again()).set(loop.nowNs + plan.heartbeatNs);
      then();
    });
  }

  /** The namenode closes a file once a datanode has reported each block. */
  private complete(path: string, pauseNs: number, then: (failure?: Refusal) => void): void {
    const { loop, plan } = this.node.site;
    this.namenode.call('complete', { path }, (answer) => {
      if (refused(answer)) then(answer);
      else if (answer.done) then();
      else if (pauseNs > plan.timeoutNs)
        then({ error: `no datanode has reported some block of ${path} to the namenode` });
      else this.worker.thread.sleepUntil(loop.nowNs + pauseNs, () => this.complete(path, 2 * pauseNs, then));
    });
  }
}
