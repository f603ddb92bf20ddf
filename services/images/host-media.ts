import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { assert } from '../../emulator/engine/assert.js';
import { BadValue } from '../../emulator/engine/units.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { contentKey, layOut, META_HEADER, type PlacedFile, pathsOf } from '../../emulator/storage/hdfs/layout.js';
import type { HdfsPlan } from '../../emulator/storage/hdfs/plan.js';
import type { Draft, Image, Media } from '../../emulator/storage/media.js';
import { Failure } from '../system/failure.js';
import { ScratchFolder } from '../system/scratch-folder.js';
import { checksums, content, firstBadChunk, sha256 } from './bytes.js';
import { DatanodeImage } from './datanode-image.js';
import { sourcesWithin } from './sources.js';

/** How much is made between two turns of the event loop, and how much goes to one run of debugfs. */
const PIECE_BYTES = 2 ** 20;
const BATCH_BYTES = 16 * 2 ** 20;
const BATCH_FILES = 200;

export interface ImageFolders {
  /** Keeps the images. Without it they are temporary. */
  readonly images?: string | undefined;
  /** For a plan from another process: the folder that its sources must be in. */
  readonly sources?: string | undefined;
  /** The plan was made in this process, which has checked its sources. */
  readonly trusted?: boolean;
}

/** Undefined if the run has no real bytes. */
export function mediaOf(plan: RunPlan, host: string, folders: ImageFolders): HostMedia | undefined {
  return plan.hdfs?.payload === 'real' ? new HostMedia(plan, plan.hdfs, host, folders) : undefined;
}

function isSameFile(a: string, b: string): boolean {
  try {
    const [first, second] = [statSync(a), statSync(b)];
    return first.dev === second.dev && first.ino === second.ino;
  } catch {
    return false;
  }
}

const MOST_NAMED_FILES = 3;

/** `remade` counts the blocks by their file's path. */
function remadeWarning(vm: string, remade: ReadonlyMap<string, number>): string {
  const named = [...remade].slice(0, MOST_NAMED_FILES).map(([path, blocks]) => `${blocks} of ${path}`);
  const others = remade.size > named.length ? ` and some of ${remade.size - named.length} more files` : '';
  return (
    `the kept image of ${vm} lacked blocks, which were made anew: ${named.join(', ')}${others}. ` +
    'They had been removed, or the file has another seed, size, source or place than in the run that made the image.'
  );
}

/** The images of one host's datanodes, for one run. It opens another host's only if it is that one's keeper. */
export class HostMedia implements Media {
  readonly content = content;
  readonly checksums = checksums;
  readonly firstBadChunk = firstBadChunk;
  readonly sha256 = sha256;
  readonly warnings: string[] = [];
  /** Set while a change is under way on another thread. It never rejects: see `throwIfFailed`. */
  changing: Promise<void> | undefined = undefined;
  private aside: DatanodeImage['aside'] = undefined;
  private failure: unknown = undefined;
  private readonly images = new Map<string, DatanodeImage>();
  private scratch: ScratchFolder | undefined = undefined;

  constructor(
    private readonly plan: RunPlan,
    private readonly hdfs: HdfsPlan,
    private readonly host: string,
    private readonly folders: ImageFolders,
  ) {}

  /** Makes or opens each image, and writes the scenario's blocks that it lacks. Those that it has stay as they are. */
  async prepare(signal: AbortSignal | undefined): Promise<void> {
    const { plan, hdfs, folders } = this;
    const kept = plan.hosts.filter(({ name, keeper = name }) => keeper === this.host).map(({ name }) => name);
    const own = hdfs.datanodes.filter(({ host }) => kept.includes(hdfs.storage ?? host));
    if (own.length === 0) return;
    const scratch = new ScratchFolder();
    this.scratch = scratch;
    const files = layOut(hdfs, plan.seed);
    for (const { name } of own) {
      const file = join(
        folders.images === undefined ? scratch.path : join(folders.images, plan.variant),
        `${name}.img`,
      );
      const clash = hdfs.files.find(({ source }) => source && isSameFile(source.path, file));
      if (clash)
        throw new Failure(
          `the source of ${clash.path} is the image of ${name}, which the run would change. Copy it first.`,
        );
      const image = DatanodeImage.at(file, hdfs.capacityBytes, scratch.path);
      image.aside = this.aside;
      this.images.set(name, image);
      await this.fill(image, name, files, signal);
    }
  }

  /** Before `prepare`: has all changes made on another thread. `halt` must keep the model from running on while there is one `changing`. */
  changeAside(halt: () => void): void {
    this.aside = (change) => {
      const changing: Promise<void> = (this.changing ?? Promise.resolve())
        .then(change)
        .catch((error) => (this.failure ??= error))
        .then(() => {
          if (this.changing === changing) this.changing = undefined;
        });
      this.changing = changing;
      halt();
    };
  }

  throwIfFailed(): void {
    if (this.failure !== undefined) throw this.failure;
  }

  image(vm: string): Image {
    const image = this.images.get(vm);
    assert(image, `the image of ${vm} is on ${this.host}`);
    return image;
  }

  release(): void {
    if (this.changing) {
      void this.changing.then(() => this.release());
      return;
    }
    for (const image of this.images.values()) image.close();
    this.images.clear();
    this.scratch?.remove();
    this.scratch = undefined;
  }

  private async fill(
    image: DatanodeImage,
    vm: string,
    files: readonly PlacedFile[],
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const present = image.names();
    let batch: Draft[] = [];
    let batchBytes = 0;
    const remade = new Map<string, number>();
    for (const file of files) {
      for (const { id, offsetBytes, sizeBytes, datanodes } of file.blocks) {
        if (!datanodes.includes(vm) || pathsOf(id).some((path) => present.has(path))) continue;
        remade.set(file.path, (remade.get(file.path) ?? 0) + 1);
        const [data, meta] = pathsOf(id).map((path) => image.draft(path)) as [Draft, Draft];
        meta.append(META_HEADER);
        for (let at = 0; at < sizeBytes; at += PIECE_BYTES) {
          const piece = this.pieceOf(file, offsetBytes + at, Math.min(PIECE_BYTES, sizeBytes - at));
          data.append(piece);
          meta.append(checksums(piece));
          await setImmediate();
          signal?.throwIfAborted();
        }
        batch.push(data, meta);
        batchBytes += sizeBytes;
        if (batchBytes < BATCH_BYTES && batch.length < BATCH_FILES) continue;
        await image.commitAside(batch);
        signal?.throwIfAborted();
        [batch, batchBytes] = [[], 0];
      }
    }
    if (batch.length > 0) image.commit(batch);
    await this.changing;
    this.throwIfFailed();
    if (image.kept && remade.size > 0) this.warnings.push(remadeWarning(vm, remade));
  }

  private pieceOf(file: PlacedFile, offsetBytes: number, sizeBytes: number): Uint8Array {
    const { source } = file;
    if (source === undefined) return content(contentKey(this.plan.seed, file), offsetBytes, sizeBytes);
    const refuse = (why: string): Failure =>
      new Failure(`the source of ${file.path} cannot be used on host ${this.host}: ${why}`);
    let path: string;
    try {
      const found = sourcesWithin(this.folders.trusted ? '/' : this.folders.sources)(source.path);
      const changed =
        found.sizeBytes !== file.sizeBytes || (this.folders.trusted && found.changedMs !== source.changedMs);
      if (changed)
        throw refuse(`${JSON.stringify(source.path)} has changed since the scenario was loaded. Run it again`);
      path = found.path;
    } catch (error) {
      throw error instanceof BadValue ? refuse(error.message) : error;
    }
    const bytes = new Uint8Array(sizeBytes);
    const descriptor = openSync(path, 'r');
    try {
      if (readSync(descriptor, bytes, 0, sizeBytes, offsetBytes) < sizeBytes)
        throw refuse('it has been cut short. Run it again');
    } finally {
      closeSync(descriptor);
    }
    return bytes;
  }
}
