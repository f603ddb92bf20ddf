/**
 * The next event of each of a fixed number of hosts, and which of them is first. It is a tournament in two typed
 * arrays: with a thousand hosts, a heap of objects would miss the CPU's cache at every level.
 */
export class Agenda {
  /** The root is node 1, the children of node n are 2n and 2n + 1, and the hosts are the leaves from `leaves` on. */
  private readonly timesNs: Float64Array;
  private readonly winners: Int32Array;
  private readonly leaves: number;

  constructor(hosts: number) {
    this.leaves = 1 << (32 - Math.clz32(Math.max(1, hosts) - 1));
    this.timesNs = new Float64Array(2 * this.leaves).fill(Infinity);
    this.winners = Int32Array.from(this.timesNs, (_, node) => node - this.leaves);
  }

  get firstNs(): number {
    return this.timesNs[1] as number;
  }

  /** It means nothing while `firstNs` is Infinity. */
  get firstHost(): number {
    return this.winners[1] as number;
  }

  timeOf(host: number): number {
    return this.timesNs[this.leaves + host] as number;
  }

  /** The earliest event of all the other hosts. */
  besides(host: number): number {
    let leastNs = Infinity;
    for (let node = this.leaves + host; node > 1; node >>= 1) {
      const otherNs = this.timesNs[node ^ 1] as number;
      if (otherNs < leastNs) leastNs = otherNs;
    }
    return leastNs;
  }

  set(host: number, atNs: number): void {
    const { timesNs, winners } = this;
    let node = this.leaves + host;
    timesNs[node] = atNs;
    for (; node > 1; node >>= 1) {
      const winner = (timesNs[node ^ 1] as number) < (timesNs[node] as number) ? node ^ 1 : node;
      timesNs[node >> 1] = timesNs[winner] as number;
      winners[node >> 1] = winners[winner] as number;
    }
  }
}
