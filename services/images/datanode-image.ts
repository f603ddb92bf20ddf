import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { DamagedImage, Ext4 } from '../../emulator/storage/ext4/ext4.js';
import type { Draft, Image } from '../../emulator/storage/media.js';
import { Failure, messageOf } from '../system/failure.js';
import { DiskImage } from './disk-image.js';
import { lockImage } from './image-lock.js';
import type { ImageChange } from './write-worker.js';

/** A datanode's storage directory has this file in Hadoop too. It tells our images from other file systems. */
const VERSION_PATH = '/current/VERSION';
const VERSION = 'storageType=DATA_NODE\ncreator=hyperbed\nformat=1\n';

class DraftFile implements Draft {
  constructor(
    readonly path: string,
    readonly file: string,
  ) {}

  append(bytes: Uint8Array): void {
    try {
      appendFileSync(this.file, bytes);
    } catch (error) {
      throw new Failure(`cannot write to ${dirname(this.file)} (${messageOf(error)}). Free some space, or set TMPDIR.`);
    }
  }
}

/** A datanode's disk in a file. */
export class DatanodeImage implements Image {
  readonly sizeBytes: number;
  /** If set, it is given each change to carry out, and must see that nothing reads the image until that is done. */
  aside: ((change: () => Promise<void>) => void) | undefined = undefined;

  private constructor(
    private readonly file: string,
    private readonly disk: DiskImage,
    private readonly draftFolder: string,
    private readonly unlock: () => void,
    /** It was there before this run. */
    readonly kept: boolean,
  ) {
    this.sizeBytes = disk.sizeBytes;
  }

  /** Opens the image at `file`, or makes one if there is none. */
  static at(file: string, capacityBytes: number, draftFolder: string): DatanodeImage {
    try {
      mkdirSync(dirname(file), { recursive: true });
    } catch (error) {
      throw new Failure(`cannot keep images in ${dirname(file)} (${messageOf(error)}). Name a writable folder.`);
    }
    const unlock = lockImage(file);
    try {
      return DatanodeImage.openLocked(file, capacityBytes, draftFolder, unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  }

  private static openLocked(
    file: string,
    capacityBytes: number,
    draftFolder: string,
    unlock: () => void,
  ): DatanodeImage {
    const kept = existsSync(file);
    const disk = kept ? DiskImage.open(file, { writable: true }) : DiskImage.create(file, capacityBytes);
    const image = new DatanodeImage(file, disk, draftFolder, unlock, kept);
    try {
      if (!kept) disk.write([{ path: VERSION_PATH, content: Buffer.from(VERSION) }]);
      else if (!image.names().has(VERSION_PATH)) {
        throw new Failure(
          `${JSON.stringify(file)} is no datanode's image: it has no ${VERSION_PATH}. Move it away to have one made.`,
        );
      }
      return image;
    } catch (error) {
      disk.close();
      if (!kept) rmSync(file);
      throw error;
    }
  }

  /** The paths of the files in the storage directory. */
  names(): Set<string> {
    try {
      return new Set(
        Ext4.open(this.disk)
          .list('/current')
          ?.map((name) => `/current/${name}`),
      );
    } catch (error) {
      if (!(error instanceof DamagedImage)) throw error;
      const advice = 'Try `e2fsck -f` on it, or move it away to have a new one made.';
      throw new Failure(`Cannot use ${JSON.stringify(this.file)}: ${error.message}. ${advice}`);
    }
  }

  read(offsetBytes: number, into: Uint8Array): void {
    this.disk.read(offsetBytes, into);
  }

  draft(path: string): Draft {
    return new DraftFile(path, join(this.draftFolder, randomUUID()));
  }

  commit(drafts: readonly Draft[]): void {
    if (this.aside) {
      this.aside(() => this.commitAside(drafts));
      return;
    }
    this.disk.write(batchOf(drafts));
    this.discard(drafts);
  }

  /** As `commit`, on another thread: an agent that waited for a large batch would be taken for dead. */
  async commitAside(drafts: readonly Draft[]): Promise<void> {
    await this.changeAside({ batch: batchOf(drafts), removed: [] });
    this.discard(drafts);
  }

  discard(drafts: readonly Draft[]): void {
    for (const { file } of drafts as DraftFile[]) rmSync(file, { force: true });
  }

  remove(paths: readonly string[]): void {
    if (this.aside) this.aside(() => this.changeAside({ batch: [], removed: paths }));
    else this.disk.remove(paths);
  }

  close(): void {
    this.disk.close();
    this.unlock();
  }

  private async changeAside(change: Omit<ImageChange, 'file'>): Promise<void> {
    const workerData: ImageChange = { file: this.file, ...change };
    const worker = new Worker(new URL('./write-worker.js', import.meta.url), { workerData, execArgv: [] });
    const [failure] = await once(worker, 'message');
    if (failure !== null) throw new Failure(failure);
  }
}

function batchOf(drafts: readonly Draft[]): ImageChange['batch'] {
  return (drafts as DraftFile[]).map(({ path, file }) => ({ path, content: { file } }));
}
