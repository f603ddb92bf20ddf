import { Digest } from '../../engine/digest.js';
import { RandomStream } from '../../engine/random.js';
import { CHUNK_BYTES, sumsBytes } from '../channels/channel.js';
import { chooseTargets } from './placement.js';
import type { FilePlan, HdfsPlan } from './plan.js';

/** Hadoop 1.2.1's first generation stamp. A block is never appended to, so it keeps it. */
const GENERATION_STAMP = 1001;
/** BlockMetadataHeader, big-endian: version 1, type CRC32, and the bytes for each checksum. */
export const META_HEADER = Uint8Array.of(0, 1, 1, 0, 0, CHUNK_BYTES >> 8, CHUNK_BYTES & 0xff);

export interface Block {
  readonly id: number;
  readonly sizeBytes: number;
}

export interface PlacedBlock extends Block {
  /** Where it begins in its file. */
  readonly offsetBytes: number;
  readonly datanodes: readonly string[];
}

export interface PlacedFile extends FilePlan {
  readonly blocks: readonly PlacedBlock[];
}

export function blockName(id: number): string {
  return `blk_${id}`;
}

/** The files of a replica in its datanode's image: the data, and the checksums. */
export function pathsOf(id: number): [data: string, meta: string] {
  return [`/current/${blockName(id)}`, `/current/${blockName(id)}_${GENERATION_STAMP}.meta`];
}

/** What a replica takes of a disk: its two files in whole pages, and an inode's share. */
export function footprintBytes(sizeBytes: number): number {
  const inPages = (bytes: number): number => Math.max(16_384, Math.ceil(bytes / 4096) * 4096);
  return inPages(sizeBytes) + inPages(META_HEADER.length + sumsBytes(sizeBytes));
}

/** What ext4 leaves of a disk for replicas, with a margin. */
export function usableBytes({ capacityBytes }: HdfsPlan): number {
  return Math.floor(0.8 * capacityBytes);
}

/** Names a file's content. A source goes by its inode's time of change, which no tool can set back. */
export function contentKey(seed: number, { path, source }: Pick<FilePlan, 'path' | 'source'>): string {
  return source === undefined ? `${seed} ${path}` : `${source.changedMs} ${source.path} ${path}`;
}

/**
 * An id comes from the block's content, so a kept image never passes other bytes off as it. All have 15 digits, so
 * that no message's length depends on them.
 */
export function blockId(key: string, offsetBytes: number, sizeBytes: number): number {
  const digest = new Digest();
  digest.addText(key);
  digest.addInteger(offsetBytes);
  digest.addInteger(sizeBytes);
  return 2e14 + (digest.squeeze() >>> 15) * 2 ** 32 + (digest.squeeze() >>> 0);
}

/** The blocks of the scenario's files, and where each lies at the start. Every host works out the same. */
export function layOut(plan: HdfsPlan, seed: number): PlacedFile[] {
  return plan.files.map((file) => {
    const { datanodes: listed, replication } = file;
    const random = new RandomStream(seed, `hdfs ${file.path}`);
    const blocks = Array.from({ length: Math.ceil(file.sizeBytes / plan.blockBytes) }, (_, index) => {
      const offsetBytes = index * plan.blockBytes;
      const sizeBytes = Math.min(plan.blockBytes, file.sizeBytes - offsetBytes);
      const first = listed === undefined || replication === listed.length ? 0 : index;
      const datanodes = listed
        ? Array.from({ length: replication }, (_, replica) => listed[(first + replica) % listed.length] as string)
        : chooseTargets(plan.datanodes, replication, random).map(({ name }) => name);
      return { id: blockId(contentKey(seed, file), offsetBytes, sizeBytes), sizeBytes, offsetBytes, datanodes };
    });
    return { ...file, blocks };
  });
}

/** The blocks that a datanode starts with: of one file or all, and of one index in each or all. */
export function blocksOf(
  files: readonly PlacedFile[],
  { datanode, path, block }: { datanode: string; path?: string | undefined; block?: number | undefined },
): PlacedBlock[] {
  return files
    .filter((file) => file.path === (path ?? file.path))
    .flatMap(({ blocks }) =>
      blocks.filter(({ datanodes }, index) => index === (block ?? index) && datanodes.includes(datanode)),
    );
}
