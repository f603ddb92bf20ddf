import type { Block, PlacedBlock } from './layout.js';

// The headers of HDFS's messages. They are Hyperbed's own, and not Hadoop's wire format.

export const NAMENODE_PORT = 8020;
export const DATANODE_PORT = 1004;
/** A datanode's port for reads whose socket the host holds. */
export const VPIPE_PORT = 1005;

/** Any answer may be this instead. */
export interface Refusal {
  readonly error: string;
  /** The replica is damaged, so the namenode should hear of it. */
  readonly corrupt?: true;
  /** The connection was reset or refused, so a new one may do better. */
  readonly reset?: true;
}

/** What the namenode asks of a datanode, in its answer to a report. */
export interface Orders {
  readonly replicate: { readonly block: Block; readonly targets: readonly string[] }[];
  readonly remove: number[];
  /** The blocks that readers can now be sent to. This notice is what refreshes vRead's view. */
  readonly published: number[];
}

/** Each call's arguments and answer. */
export interface NamenodeCalls {
  locate(args: { path: string; reader: string }): { blocks: PlacedBlock[] };
  /** `lease` tells this write from all others. */
  create(args: { path: string; replication: number; lease: string }): object;
  /** Removes a file that is still open under this lease. */
  abandon(args: { lease: string }): object;
  /** `abandoned` is the file's last block, which could not be written. */
  addBlock(args: {
    path: string;
    writer: string;
    sizeBytes: number;
    excluded: string[];
    abandoned?: number;
  }): PlacedBlock;
  complete(args: { path: string }): { done: boolean };
  delete(args: { path: string }): object;
  rename(args: { path: string; to: string }): object;
  badReplica(args: { id: number; datanode: string }): object;
  /** A heartbeat, with the blocks that have come since the last. */
  report(args: { datanode: string; received: number[] }): Orders;
}

export type CallName = keyof NamenodeCalls;
export type ArgsOf<Name extends CallName> = Parameters<NamenodeCalls[Name]>[0];
export type AnswerOf<Name extends CallName> = ReturnType<NamenodeCalls[Name]>;

/** Answered with packets. */
export interface ReadRequest {
  readonly op: 'read';
  readonly id: number;
  readonly from: number;
  readonly to: number;
}

/** Followed by packets, unless it names a datanode whose replica the storage is to copy. Answered with `Stored`. */
export interface WriteRequest {
  readonly op: 'write';
  readonly block: Block;
  readonly downstream: readonly string[];
  readonly source?: string | undefined;
}

export type DataRequest = ReadRequest | WriteRequest;

export interface Stored {
  /** How many datanodes of the pipeline have the block, from this one on. */
  readonly replicas: number;
}

export function refused<Answer extends object>(answer: Answer | Refusal): answer is Refusal {
  return 'error' in answer;
}
