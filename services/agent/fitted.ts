import type { HostReport } from '../../emulator/host/host.js';
import { shortened } from '../../emulator/host/timeline.js';

/** More than an entry of a timeline takes as JSON. */
const ENTRY_BYTES = 40;

/** A report whose timeline takes at most half of a message. Being watched must not be what makes a run fail. */
export function fitted(report: HostReport, messageBytes: number): HostReport {
  const { readings } = report;
  if (!readings?.timeline) return report;
  const { timeline } = readings;
  const lengths = [...timeline.cores, ...timeline.rings].map(({ entries }) => entries.length);
  const bytesAt = (most: number): number => lengths.reduce((sum, each) => sum + ENTRY_BYTES * Math.min(each, most), 0);
  let most = Math.max(...lengths);
  while (most > 1 && bytesAt(most) > messageBytes / 2) most >>= 1;
  const cores = timeline.cores.map((lane) => shortened(lane, most));
  const rings = timeline.rings.map((lane) => shortened(lane, most));
  return { ...report, readings: { ...readings, timeline: { ...timeline, cores, rings } } };
}
