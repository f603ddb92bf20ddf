// NFS version 3 over TCP (RFC 1813). A call is a record whose kind holds its xid and its procedure.

const PROCEDURES = ['getattr', 'create', 'read', 'write', 'commit'] as const;

export interface NfsCall {
  readonly procedure: (typeof PROCEDURES)[number];
  /** The range of the export that is read or written. */
  readonly offset: number;
  readonly sizeBytes: number;
}

export function kindOf(xid: number, procedure: NfsCall['procedure']): number {
  return xid * PROCEDURES.length + PROCEDURES.indexOf(procedure);
}

export function procedureOf(kind: number): NfsCall['procedure'] {
  return PROCEDURES[kind % PROCEDURES.length] as NfsCall['procedure'];
}

/** About what RPC's header, the credentials and a file's handle or attributes come to. */
export const HEADER_BYTES = 128;

/** An estimate of the work of RPC, XDR and the file system, for one call at one end. */
export const CALL_CYCLES = 30_000;
