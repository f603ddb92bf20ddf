import type { Kernel } from '../../guest/kernel.js';
import type { Frame } from '../../net/frame.js';
import { FIN, RST, SYN } from '../../net/segment.js';

/** What has passed between two endpoints, in both directions together. They are addresses, the lower first. */
export interface Exchange {
  readonly ends: readonly [number, number];
  bytes: number;
  /** How often one end has spoken after the other, on one connection. Each such turn waits for the way between them. */
  turns: number;
}

interface Pair extends Exchange {
  /** For each open connection, by its ports: who spoke last. */
  readonly speakers: Map<number, number>;
}

const PORTS = 0x10000;

/** Counts what some VMs send and get, at their NICs. */
export class Traffic {
  private readonly pairs = new Map<string, Pair>();
  private counting = true;

  constructor(kernels: readonly Kernel[]) {
    const watched = new Set(kernels.map(({ address }) => address));
    for (const { nic, address } of kernels) {
      const { tap } = nic;
      nic.tap = (frame) => {
        tap?.(frame);
        if (this.counting && (frame.source === address || !watched.has(frame.source))) this.count(frame);
      };
    }
  }

  /** Ends the count. */
  read(): Exchange[] {
    this.counting = false;
    return [...this.pairs.values()].map(({ ends, bytes, turns }) => ({ ends, bytes, turns }));
  }

  private count({ source, destination, sourcePort, port, sizeBytes, payloadBytes, flags }: Frame): void {
    const rising = source < destination;
    const ends = rising ? ([source, destination] as const) : ([destination, source] as const);
    const key = ends.join();
    const pair = this.pairs.get(key) ?? { ends, bytes: 0, turns: 0, speakers: new Map() };
    this.pairs.set(key, pair);
    pair.bytes += sizeBytes;
    const connection = rising ? sourcePort * PORTS + port : port * PORTS + sourcePort;
    if ((payloadBytes > 0 || flags & SYN) && pair.speakers.get(connection) !== source) {
      pair.turns++;
      pair.speakers.set(connection, source);
    }
    if (flags & (FIN | RST)) pair.speakers.delete(connection);
  }
}
