import type { Worker } from '../../guest/worker.js';
import type { Channel } from '../channels/channel.js';
import { BlockMap, type BlockRecord } from './block-map.js';
import { blockId, contentKey, type PlacedBlock, type PlacedFile } from './layout.js';
import type { Node } from './node.js';
import { byDistance } from './placement.js';
import { type AnswerOf, type ArgsOf, type CallName, NAMENODE_PORT, type Refusal } from './protocol.js';

interface FileRecord {
  readonly blocks: BlockRecord[];
  readonly replication: number;
  /** Its writer has not closed it. */
  open: boolean;
  readonly lease?: string;
}

type Calls = { [Name in CallName]: (args: ArgsOf<Name>) => AnswerOf<Name> | Refusal };

/** The names of files, and the answers to calls. A path is only a name: there are no directories. */
export class Namenode implements Calls {
  private readonly files = new Map<string, FileRecord>();
  private readonly blocks: BlockMap;

  constructor(
    private readonly node: Node,
    files: readonly PlacedFile[],
  ) {
    this.blocks = new BlockMap(node.site);
    for (const { path, blocks, replication } of files) {
      const records = blocks.map((block) => this.blocks.add(block, replication, block.datanodes));
      this.files.set(path, { blocks: records, replication, open: false });
    }
    node.listen(NAMENODE_PORT, Infinity, (worker, channel) => this.serve(worker, channel));
  }

  get figures(): BlockMap['figures'] & { files: number } {
    return { files: this.files.size, ...this.blocks.figures };
  }

  locate({ path, reader }: ArgsOf<'locate'>): AnswerOf<'locate'> | Refusal {
    const file = this.files.get(path);
    if (file === undefined) return noSuchFile(path);
    if (file.open)
      return {
        error: `${path} has not been closed: its writer is still at work, or is out of reach. Start the reader after it`,
      };
    let endBytes = 0;
    const blocks = file.blocks.map((block): PlacedBlock => {
      const { id, sizeBytes } = block;
      const sound = this.blocks.live(block);
      const nodes = byDistance(this.node.site.directory.whereIs(reader), sound.length > 0 ? sound : [...block.corrupt]);
      endBytes += sizeBytes;
      return { id, sizeBytes, offsetBytes: endBytes - sizeBytes, datanodes: nodes.map(({ name }) => name) };
    });
    return { blocks };
  }

  create({ path, replication, lease }: ArgsOf<'create'>): object {
    if (this.files.has(path)) return { error: `${path} exists already: write to another path, or delete it first` };
    this.files.set(path, { blocks: [], replication, open: true, lease });
    return {};
  }

  abandon({ lease }: ArgsOf<'abandon'>): object {
    // It may have been renamed meanwhile.
    const found = [...this.files].find(([, file]) => file.open && file.lease === lease);
    return found ? this.delete({ path: found[0] }) : {};
  }

  addBlock({ path, writer, sizeBytes, excluded, abandoned }: ArgsOf<'addBlock'>): PlacedBlock | Refusal {
    const file = this.files.get(path);
    if (!file?.open) return noSuchFile(path);
    if (abandoned !== undefined && abandoned === file.blocks.at(-1)?.id)
      this.blocks.remove(file.blocks.pop() as BlockRecord);
    const { seed, plan, directory } = this.node.site;
    const offsetBytes = file.blocks.length * plan.blockBytes;
    const id = blockId(contentKey(seed, { path }), offsetBytes, sizeBytes);
    const block = this.blocks.add({ id, sizeBytes }, file.replication);
    const datanodes = this.blocks.place(block, directory.whereIs(writer), excluded);
    if (datanodes.length === 0) {
      this.blocks.remove(block);
      return {
        error: `no datanode can take a block of ${path}: each is full, dead or out of reach. If full, raise hdfs.capacity`,
      };
    }
    file.blocks.push(block);
    return { id: block.id, sizeBytes, offsetBytes, datanodes };
  }

  complete({ path }: ArgsOf<'complete'>): AnswerOf<'complete'> | Refusal {
    const file = this.files.get(path);
    if (!file?.open) return noSuchFile(path);
    file.open = file.blocks.some(({ holders }) => holders.size === 0);
    return { done: !file.open };
  }

  delete({ path }: ArgsOf<'delete'>): object {
    const file = this.files.get(path);
    if (file === undefined) return noSuchFile(path);
    this.files.delete(path);
    for (const block of file.blocks) this.blocks.remove(block);
    return {};
  }

  rename({ path, to }: ArgsOf<'rename'>): object {
    const file = this.files.get(path);
    if (file === undefined) return noSuchFile(path);
    if (this.files.has(to)) return { error: `${to} exists already: choose another name, or delete it first` };
    this.files.delete(path);
    this.files.set(to, file);
    return {};
  }

  badReplica({ id, datanode }: ArgsOf<'badReplica'>): object {
    this.blocks.markBad(id, datanode);
    return {};
  }

  report({ datanode, received }: ArgsOf<'report'>): AnswerOf<'report'> {
    return this.blocks.report(datanode, received);
  }

  private serve(worker: Worker, channel: Channel): void {
    channel.receive<{ name: CallName; args: never }>(worker, (call) => {
      if (call === undefined) return channel.close(worker, () => {});
      worker.work(this.node.site.costs.hdfsCallNs, () =>
        channel.send(worker, { header: this[call.header.name](call.header.args) }, () => this.serve(worker, channel)),
      );
    });
  }
}

function noSuchFile(path: string): Refusal {
  return { error: `there is no file ${path}` };
}
