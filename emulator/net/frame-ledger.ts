/** Each place that can drop a frame, with the causes it can have. docs/network.md explains them. */
interface DropCauses {
  qdisc: 'full';
  'nic-tx': 'full';
  link: 'full';
  netem: 'loss' | 'limit';
  'nic-rx': 'full';
  'driver-domain': 'full';
  tap: 'full' | 'stopped';
  'rx-ring': 'full';
  ip: 'checksum' | 'reassembly' | 'no-socket';
  linux: 'malformed' | 'no-route';
  socket: 'full';
  listener: 'full';
  fault: 'partition' | 'rate' | 'pause' | 'crash';
  vflood: 'full' | 'duplicate' | 'closed';
}

export type DropPlace = keyof DropCauses;

export interface Drop {
  /** A host, a VM, a link as `from->to`, or a fault as `fault@host`. */
  readonly at: string;
  readonly place: DropPlace;
  readonly cause: DropCauses[DropPlace];
  frames: number;
}

/** Counts `frames` as dropped at one place for one cause. */
export type DropCounter = (frames: number) => void;

/** One host's count of frames. Over all hosts, sent + duplicated = delivered + dropped + those in flight. */
export class FrameLedger {
  sent = 0;
  duplicated = 0;
  /** Read by an application, answered by a kernel, or taken by TCP. */
  delivered = 0;
  dropped = 0;
  /** Of those in flight, the ones that only another frame can move on: fragments, and segments in vFlood's buffer. */
  parked = 0;
  /** Those that have happened, in the order that they first did. */
  readonly drops: Drop[] = [];

  counter<Place extends DropPlace>(at: string, place: Place, cause: DropCauses[Place]): DropCounter {
    let drop: Drop | undefined;
    return (frames) => {
      drop ??= this.entry({ at, place, cause, frames: 0 });
      drop.frames += frames;
      this.dropped += frames;
    };
  }

  private entry(fresh: Drop): Drop {
    const known = this.drops.find(
      ({ at, place, cause }) => at === fresh.at && place === fresh.place && cause === fresh.cause,
    );
    if (known === undefined) this.drops.push(fresh);
    return known ?? fresh;
  }
}
