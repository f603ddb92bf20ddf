import type { BlockDevice } from './ext4/ext4.js';

// How real bytes reach the model. The model sets the timing, and never lets it depend on what these return.

/** A file that grows outside an image, until it is whole. */
export interface Draft {
  append(bytes: Uint8Array): void;
}

/** A datanode's disk. The model finds a block's bytes in it with its own reader. */
export interface Image extends BlockDevice {
  /** A new draft of the file at `path`. */
  draft(path: string): Draft;
  /** Puts drafts into the image, in place of any files of their names. */
  commit(drafts: readonly Draft[]): void;
  discard(drafts: readonly Draft[]): void;
  remove(paths: readonly string[]): void;
}

export interface Sha256 {
  update(bytes: Uint8Array): void;
  /** Of all so far. Reading it changes nothing. */
  readonly hex: string;
}

/** What one host has of the world, when the payload is real. */
export interface Media {
  /** What the user should know of how the images were found. */
  readonly warnings: readonly string[];
  /** Only for a datanode of this host. */
  image(vm: string): Image;
  /** Part of the endless, seeded content that `key` names. */
  content(key: string, offsetBytes: number, sizeBytes: number): Uint8Array;
  /** The big-endian CRC32 of each chunk. */
  checksums(bytes: Uint8Array): Uint8Array;
  /** The index of the first chunk that does not fit its checksum, or -1. */
  firstBadChunk(bytes: Uint8Array, sums: Uint8Array): number;
  sha256(): Sha256;
}
