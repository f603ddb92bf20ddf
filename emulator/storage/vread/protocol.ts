import type { Block } from '../hdfs/layout.js';

/** Where daemons listen for each other over TCP. */
export const DAEMON_PORT = 7700;

/** About one datanode's image. A daemon that does not have the image passes it on. */
export type ImageRequest = { readonly datanode: string } & (
  | { readonly op: 'open'; readonly id: number; readonly own?: boolean }
  | { readonly op: 'update' | 'remove'; readonly ids: readonly number[] }
  /** Packets follow, and then `{ whole }`, which is answered. */
  | { readonly op: 'write'; readonly block: Block }
  | { readonly op: 'clone'; readonly block: Block; readonly source: string }
);

/** A guest's request to its host's daemon, or one daemon's to another. Each has one answer, but for those that say. */
export type DaemonRequest =
  | ImageRequest
  /** Answered with packets. */
  | { readonly op: 'read'; readonly vfd: number; readonly from: number; readonly to: number }
  /** Not answered. */
  | { readonly op: 'close'; readonly vfd: number };

export interface Opened {
  readonly vfd: number;
}
