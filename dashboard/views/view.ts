import type { Run } from '../data/run.js';
import type { Variant } from '../data/variant.js';

/** What each view of a run is given. */
export interface ViewProps {
  readonly run: Run;
  readonly variant: Variant;
  /** The host or the workload that the URL names. */
  readonly subject: string | undefined;
  /** The URL of another view of the same run and variant. */
  link(view: string, subject?: string): string;
}
