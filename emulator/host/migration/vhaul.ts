import { SECOND } from '../../engine/time.js';
import type { Route } from '../../net/topology.js';
import type { MovePlan } from './plan.js';
import type { Exchange } from './traffic.js';

// The dissertation (1.2.1) gives only vHaul's aim. This method is our own, and docs/migration.md describes it.

/** The search takes time and memory for each subset of the VMs. */
export const MOST_ORDERED_VMS = 12;

export interface Scene {
  /** Each VM that is to move, with its address. */
  readonly moves: readonly (MovePlan & { readonly address: number })[];
  readonly exchanges: readonly Exchange[];
  readonly destination: number;
  /** The limit on the migration's own rate. */
  readonly rateBitsPerSecond: number;
  /** Where an address is before any of them has moved. */
  hostIndexOf(address: number): number;
  route(fromIndex: number, toIndex: number): Route;
}

/** Below this share of the rate, pre-copy would not converge, and its limit of rounds ends it. */
const LEAST_HEADROOM = 1 / 30;

/**
 * The order, as indexes into `moves`, in which the VMs' traffic waits least for links. While one VM moves, those before
 * it are at the destination and the rest are not. Of equal orders, it takes the one nearest to that listed.
 */
export function vhaulOrder(scene: Scene): number[] {
  const { moves } = scene;
  const durations = moves.map((move) => durationOf(scene, move));
  const all = 2 ** moves.length - 1;
  // For each set of VMs that have moved: the least cost of the rest, and the VM to move next.
  const costs = new Float64Array(all + 1);
  const next = new Uint8Array(all + 1);
  for (let moved = all - 1; moved >= 0; moved--) {
    const waiting = waitingNs(scene, moved);
    costs[moved] = Infinity;
    for (const [index, duration] of durations.entries()) {
      if (moved & (1 << index)) continue;
      const cost = waiting * duration + (costs[moved | (1 << index)] as number);
      if (cost >= (costs[moved] as number) * (1 - 1e-9)) continue;
      costs[moved] = cost;
      next[moved] = index;
    }
  }
  const order: number[] = [];
  for (let moved = 0; moved !== all; moved |= 1 << (next[moved] as number)) order.push(next[moved] as number);
  return order;
}

/** How long the measured traffic would have spent on links, with the VMs of the set `moved` at the destination. */
function waitingNs(scene: Scene, moved: number): number {
  const placeOf = (address: number): number =>
    scene.moves.some((move, index) => move.address === address && moved & (1 << index))
      ? scene.destination
      : scene.hostIndexOf(address);
  let sumNs = 0;
  for (const { ends, bytes, turns } of scene.exchanges) {
    const [one, other] = ends.map(placeOf) as [number, number];
    if (one === other) continue;
    for (const route of [scene.route(one, other), scene.route(other, one)]) {
      sumNs += (turns * route.netem.delayNs + (bytes * 8 * SECOND) / rateOf(route)) / 2;
    }
  }
  return sumNs;
}

/** The sum of pre-copy's rounds, in seconds. */
function durationOf(scene: Scene, { address, memoryBytes, dirtyBitsPerSecond }: Scene['moves'][number]): number {
  const from = scene.hostIndexOf(address);
  if (from === scene.destination) return 0;
  const rate = Math.min(scene.rateBitsPerSecond, rateOf(scene.route(from, scene.destination)));
  return (8 * memoryBytes) / Math.max(rate - dirtyBitsPerSecond, LEAST_HEADROOM * rate);
}

function rateOf({ senderRate, receiverRate, bottleneckRate = Infinity, netem }: Route): number {
  return Math.min(senderRate, receiverRate, bottleneckRate, netem.rate?.bitsPerSecond ?? Infinity);
}
