import type { GuestFile } from '../../guest/block/file.js';
import type { Kernel } from '../../guest/kernel.js';
import type { BufferPool } from '../channels/buffer-pool.js';
import { type Chunks, sumsBytes } from '../channels/channel.js';
import { DamagedImage, Ext4, type Ext4File } from '../ext4/ext4.js';
import type { Draft, Image } from '../media.js';
import { type Block, META_HEADER, pathsOf } from './layout.js';
import type { Refusal } from './protocol.js';

export const NO_REPLICA: Refusal = { error: 'it has no such block' };

export interface Replica extends Block {
  /** Its place on the modelled disk, which gives the timing. */
  readonly file: GuestFile;
}

/** A replica that is being written. */
export interface Incoming extends Replica {
  append(chunks: Chunks): void;
  commit(): void;
  discard(): void;
}

/** A datanode's disk: its replicas, and their bytes in the image. Nothing here takes model time. */
export class Volume {
  readonly replicas = new Map<number, Replica>();
  /** The image as it is since the last change, and the files that have been looked up in it. */
  private view: { readonly fs: Ext4; readonly files: Map<number, [data: Ext4File, meta: Ext4File]> } | undefined =
    undefined;
  /** Each has the replicas as they were when it began, so one that is written anew is sound. */
  private readonly corruptions = new Set<{ readonly replicas: ReadonlySet<unknown>; readonly offsetBytes: number }>();

  /** `image` gives undefined when the payload is synthetic. */
  constructor(
    private readonly kernel: Kernel,
    private readonly buffers: BufferPool,
    private readonly image: () => Image | undefined,
    blocks: readonly Block[],
  ) {
    for (const { id, sizeBytes } of blocks) this.replicas.set(id, { id, sizeBytes, file: kernel.file(sizeBytes) });
  }

  /** `from` is the start of a chunk. */
  read(replica: Replica, from: number, sizeBytes: number): Chunks | Refusal {
    const image = this.image();
    if (this.replicas.get(replica.id) !== replica) return NO_REPLICA;
    const wrong = [...this.corruptions]
      .filter(({ replicas }) => replicas.has(replica))
      .map(({ offsetBytes }) => Math.min(offsetBytes, replica.sizeBytes - 1) - from)
      .find((at) => at >= 0 && at < sizeBytes);
    if (image === undefined) {
      return wrong === undefined ? { sizeBytes } : { error: `checksum error at ${from + wrong}`, corrupt: true };
    }
    try {
      const [data, meta] = this.open(image, replica);
      const chunks = { sizeBytes, bytes: this.buffers.take(sizeBytes), sums: new Uint8Array(sumsBytes(sizeBytes)) };
      data.read(from, chunks.bytes);
      if (wrong !== undefined) chunks.bytes[wrong] = ~(chunks.bytes[wrong] as number);
      meta.read(META_HEADER.length + sumsBytes(from), chunks.sums);
      return chunks;
    } catch (error) {
      if (!(error instanceof DamagedImage)) throw error;
      return { error: error.message, corrupt: true };
    }
  }

  /** Has one byte of each of these blocks read wrong, until the function returned is called. */
  corrupt(blocks: readonly Block[], offsetBytes: number): () => void {
    const corruption = { replicas: new Set(blocks.map(({ id }) => this.replicas.get(id))), offsetBytes };
    this.corruptions.add(corruption);
    return () => this.corruptions.delete(corruption);
  }

  begin({ id, sizeBytes }: Block): Incoming {
    const image = this.image();
    const replica = { id, sizeBytes, file: this.kernel.file(sizeBytes) };
    const drafts: Draft[] = image ? pathsOf(id).map((path) => image.draft(path)) : [];
    const [data, meta] = drafts;
    meta?.append(META_HEADER);
    return {
      ...replica,
      append({ bytes, sums }) {
        data?.append(bytes as Uint8Array);
        meta?.append(sums as Uint8Array);
      },
      commit: () => {
        image?.commit(drafts);
        this.view = undefined;
        this.replicas.set(id, replica);
      },
      discard: () => image?.discard(drafts),
    };
  }

  remove(ids: readonly number[]): void {
    const present = ids.filter((id) => this.replicas.delete(id));
    if (present.length === 0) return;
    this.image()?.remove(present.flatMap(pathsOf));
    this.view = undefined;
  }

  private open(image: Image, { id, sizeBytes }: Block): [data: Ext4File, meta: Ext4File] {
    this.view ??= { fs: Ext4.open(image), files: new Map() };
    const { fs, files } = this.view;
    const known = files.get(id);
    if (known !== undefined) return known;
    const find = (path: string, expectedBytes: number): Ext4File => {
      const file = fs.lookup(path);
      if (file?.sizeBytes === expectedBytes) return file;
      throw new DamagedImage(
        'damaged',
        `${path} ${file ? `has ${file.sizeBytes} bytes, not ${expectedBytes}` : 'is missing'}`,
      );
    };
    const [dataPath, metaPath] = pathsOf(id);
    const [data, meta] = [find(dataPath, sizeBytes), find(metaPath, META_HEADER.length + sumsBytes(sizeBytes))];
    const header = new Uint8Array(META_HEADER.length);
    meta.read(0, header);
    if (header.some((byte, at) => byte !== META_HEADER[at]))
      throw new DamagedImage('damaged', `${metaPath} has a bad header`);
    files.set(id, [data, meta]);
    return [data, meta];
  }
}
