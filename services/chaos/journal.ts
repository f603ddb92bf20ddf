import type { Store } from '../store/store.js';

/** Something that has been done to a container, and must be undone. */
export interface Hold {
  /** The run's id and the fault's name. */
  readonly owner: string;
  readonly container: string;
  readonly action: 'kill' | 'pause' | 'disconnect' | 'netem';
  /** For `disconnect`: the container's aliases on each network. */
  readonly networks?: Readonly<Record<string, readonly string[]>>;
  /** For `netem`: the command. */
  readonly netem?: string;
  /** As `Date.now()` counts. Absent if it lasts as long as its run. */
  readonly untilMs?: number;
}

/** A timed fault that was added to a background run. A fresh start of that run takes it over. */
export interface Legacy {
  /** A hash of what was submitted, and the variant. */
  readonly run: string;
  readonly fault: Readonly<Record<string, unknown>>;
  readonly fromMs: number;
  readonly untilMs: number;
}

export interface Entries {
  readonly holds: readonly Hold[];
  readonly legacies: readonly Legacy[];
}

/** What a controller owes to its faults. It is kept in the store, so that the next controller pays it. */
export class Journal {
  entries: Entries = { holds: [], legacies: [] };
  private writing: Promise<unknown> = Promise.resolve();

  constructor(private readonly store: Store) {}

  async load(): Promise<void> {
    this.entries = (await this.store.journal()) ?? this.entries;
  }

  /** Resolves when the store has it. */
  write(changes: Partial<Entries>): Promise<void> {
    this.entries = { ...this.entries, ...changes };
    const written = this.writing.then(() => this.store.saveJournal(this.entries));
    this.writing = written.catch(() => {});
    return written;
  }
}
