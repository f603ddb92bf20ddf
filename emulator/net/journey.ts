/** What a request's time is split into. docs/results.md defines each. */
export const JOURNEY_PARTS = ['wire', 'ring', 'vcpuWait', 'processing', 'transport'] as const;

export type JourneyPart = (typeof JOURNEY_PARTS)[number];

/**
 * The nanoseconds that a request has spent on each part up to `markNs`. Every instant goes to just one part, so they
 * add up to its age. It never changes, which lets fragments and duplicates share one. The model decides nothing by it.
 */
export interface Journey extends Readonly<Record<JourneyPart, number>> {
  readonly markNs: number;
  /** While it is in a guest: how long each of that guest's processors had held a core at `markNs`. */
  readonly onCoreNs: readonly number[] | undefined;
}

export function newJourney(nowNs: number, onCoreNs?: readonly number[]): Journey {
  return { markNs: nowNs, wire: 0, ring: 0, vcpuWait: 0, processing: 0, transport: 0, onCoreNs };
}

/** Books the time since the mark to `part`, but for `waitedNs` of it, which was spent waiting for a vCPU. */
export function booked(
  journey: Journey,
  part: JourneyPart,
  nowNs: number,
  waitedNs = 0,
  onCoreNs?: readonly number[],
): Journey {
  const spentNs = nowNs - journey.markNs - waitedNs;
  // Written out, because V8 is many times slower to spread an object that holds doubles.
  return {
    markNs: nowNs,
    wire: journey.wire + (part === 'wire' ? spentNs : 0),
    ring: journey.ring + (part === 'ring' ? spentNs : 0),
    vcpuWait: journey.vcpuWait + waitedNs + (part === 'vcpuWait' ? spentNs : 0),
    processing: journey.processing + (part === 'processing' ? spentNs : 0),
    transport: journey.transport + (part === 'transport' ? spentNs : 0),
    onCoreNs,
  };
}
