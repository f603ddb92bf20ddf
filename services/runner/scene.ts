import { SECOND } from '../../emulator/engine/time.js';
import { type Arrival, type Lane, type Switch, shortened, type Timeline } from '../../emulator/host/timeline.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import { type Layout, layoutOf } from './layout.js';

/** How much of each host's schedule is kept. */
const KEPT_NS = SECOND;
/** The entries that all the lanes of a variant share, and the bounds of each lane's share. */
const ENTRIES = { inAll: 60_000, least: 256, most: 4096 } as const;

/** What the dashboard draws of one variant, beside its samples and its result. */
export interface Scene {
  readonly layout: Layout;
  /** The latest stretch of each host that has VMs. */
  readonly timelines: Readonly<Record<string, Timeline>>;
}

export function laneEntriesOf({ hosts }: RunPlan): number {
  const lanes = hosts.reduce((sum, { cores, guests }) => sum + cores + guests.length, 0);
  return Math.max(ENTRIES.least, Math.min(ENTRIES.most, Math.floor(ENTRIES.inAll / lanes)));
}

/** Keeps the scenes of a run up to date, within a bound. */
export class Scenes {
  private readonly variants: Map<string, { layout: Layout; laneEntries: number; timelines: Map<string, Timeline> }>;

  constructor(plans: readonly RunPlan[]) {
    this.variants = new Map(
      plans.map((plan) => [
        plan.variant,
        { layout: layoutOf(plan), laneEntries: laneEntriesOf(plan), timelines: new Map() },
      ]),
    );
  }

  get all(): Scene[] {
    return Array.from(this.variants.values(), ({ layout, timelines }) => ({
      layout,
      timelines: Object.fromEntries(timelines),
    }));
  }

  readonly extend = (variant: string, host: string, next: Timeline): void => {
    const scene = this.variants.get(variant);
    const held = scene?.timelines.get(host);
    // A host that was lost repeats its last word.
    if (!scene || (held && next.toNs <= held.toNs)) return;
    const joined = <Kind extends Lane<Switch | Arrival>>(lane: Kind, before: Kind | undefined): Kind =>
      before && lane.fromNs === held?.toNs
        ? { ...lane, fromNs: before.fromNs, entries: [...before.entries, ...lane.entries] }
        : lane;
    // The last entry before the kept time stays, since it says who had the core then.
    const recent = <Kind extends Lane<Switch | Arrival>>(lane: Kind): Kind => {
      const older = lane.entries.findLastIndex(([atNs]) => atNs < next.toNs - KEPT_NS);
      const kept = shortened(lane, Math.min(scene.laneEntries, lane.entries.length - Math.max(0, older)));
      return { ...kept, fromNs: Math.max(kept.fromNs, next.toNs - KEPT_NS) };
    };
    scene.timelines.set(host, {
      ...next,
      cores: next.cores.map((lane) => {
        const before = held?.cores.find(({ index }) => index === lane.index);
        const whole = joined(lane, before);
        // Each stretch begins by repeating who had the core.
        const entries = whole.entries.filter(([, runner], at) => runner !== whole.entries[at - 1]?.[1]);
        return recent({ ...whole, entries });
      }),
      rings: next.rings.map((lane, index) => recent(joined(lane, held?.rings[index]))),
    });
  };
}
