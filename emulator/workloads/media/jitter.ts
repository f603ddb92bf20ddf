import { milliseconds } from '../../engine/histogram.js';

/** The interarrival jitter of one stream (RFC 3550, 6.4.1), averaged over its packets and not smoothed. */
export class Jitter {
  sumNs = 0;
  steps = 0;
  private transitNs: number | undefined = undefined;

  /** A packet has come `transitNs` after the moment in the media that it stands for. */
  record(transitNs: number): void {
    if (this.transitNs !== undefined) {
      this.sumNs += Math.abs(transitNs - this.transitNs);
      this.steps++;
    }
    this.transitNs = transitNs;
  }

  /** The next packet begins a new stream. */
  restart(): void {
    this.transitNs = undefined;
  }
}

export function meanJitterMs(streams: readonly Jitter[]): number | null {
  const steps = streams.reduce((sum, stream) => sum + stream.steps, 0);
  return steps > 0 ? milliseconds(streams.reduce((sum, stream) => sum + stream.sumNs, 0) / steps) : null;
}
