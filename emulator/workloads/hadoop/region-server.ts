import type { InputStream } from '../../storage/hdfs/input-stream.js';
import type { Done } from './map-job.js';

/** HBase's default size for a block of a store file. A block ends with the row that fills it. */
const BLOCK_BYTES = 64 * 1024;

/** How HBase 0.94's region server gets at the blocks of one store file. */
export class RegionServer {
  readonly rowsPerBlock: number;
  readonly rows: number;
  /** The blocks asked for, and those of them that were in the cache. */
  loads = 0;
  hits = 0;
  /** The block cache, least recently used first. */
  private readonly cached = new Set<number>();
  private streamLocked = false;

  /** `shared` is the one stream that all scanners of the file have. */
  constructor(
    private readonly shared: InputStream,
    private readonly rowBytes: number,
    private readonly cacheBytes: number,
  ) {
    this.rowsPerBlock = Math.ceil(BLOCK_BYTES / rowBytes);
    this.rows = Math.floor(shared.sizeBytes / rowBytes);
  }

  /** Fills the cache from all over the file, as a long run of random gets leaves it. */
  warmUp(): void {
    const blocks = Math.ceil(this.rows / this.rowsPerBlock);
    const kept = Math.min(blocks, Math.floor(this.cacheBytes / (this.rowsPerBlock * this.rowBytes)));
    for (let index = 0; index < kept; index++) this.cached.add(Math.floor((index * blocks) / kept));
  }

  /**
   * As HFileBlock.readAtOffset(): a scanner seeks and reads on the shared stream if that is free. A get, and a scanner
   * that finds it taken, make a positional read.
   */
  load(row: number, scanning: boolean, own: InputStream, then: Done): void {
    const { cached, shared, rowsPerBlock, rowBytes } = this;
    const block = Math.floor(row / rowsPerBlock);
    this.loads++;
    if (cached.delete(block)) {
      cached.add(block);
      this.hits++;
      return then();
    }
    const blockBytes = rowsPerBlock * rowBytes;
    const streams = scanning && !this.streamLocked;
    const from = block * blockBytes;
    const to = Math.min(shared.sizeBytes, from + blockBytes);
    if (streams) this.streamLocked = true;
    (streams ? shared : own).read(from, to, streams ? shared.sizeBytes : undefined, (failure) => {
      if (streams) this.streamLocked = false;
      if (failure === undefined) cached.add(block);
      if (cached.size * blockBytes > this.cacheBytes) cached.delete(cached.values().next().value as number);
      then(failure);
    });
  }
}
