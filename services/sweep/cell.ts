import type { RunResult } from '../../emulator/run/result.js';

/** One run: a variant of a scenario, with some values set. It is plain JSON, so it can go to any thread or machine. */
export interface Cell {
  /** YAML or JSON text, and the name of its file. */
  readonly scenario: string;
  readonly file: string;
  /** Values by dotted path, applied in this order after the variant's own. */
  readonly set?: Readonly<Record<string, unknown>> | undefined;
  /** `default` in a scenario that has no variants. */
  readonly variant: string;
  readonly seed?: number | undefined;
}

export type Outcome =
  { readonly run: RunResult; readonly error?: undefined } | { readonly error: string; readonly run?: undefined };

/** What a thread needs to know besides its cells. */
export interface ThreadSettings {
  readonly pluginFiles?: readonly string[];
  /** Of the code that the outcomes will be filed under. A thread loads its own later, and that must be the same. */
  readonly fingerprint?: string;
  /** For cells from somebody else: they may read only the files in this folder, or none. */
  readonly confined?: { readonly sources: string | undefined };
}
