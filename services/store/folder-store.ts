import { access, appendFile, constants, mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Entries } from '../chaos/journal.js';
import type { Sample } from '../runner/sample.js';
import type { Scene } from '../runner/scene.js';
import { Failure, messageOf } from '../system/failure.js';
import { MOST_SAMPLES, pack, RUN_ID, type RunRecord, type RunSummary, type Store, summaries, unpack } from './store.js';

export function defaultFolder(): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'hyperbed');
}

/** Keeps each run in `runs/ID/` as run.json, samples.jsonl and scenes.json. Writes to one run must not overlap. */
export class FolderStore implements Store {
  /** Lines in each series that this process has appended to. */
  private readonly lengths = new Map<string, number>();

  private constructor(private readonly runs: string) {}

  static async open(folder: string): Promise<FolderStore> {
    const store = new FolderStore(join(folder, 'runs'));
    await store.guarded(() => mkdir(store.runs, { recursive: true }));
    await store.ping();
    return store;
  }

  save(record: RunRecord): Promise<void> {
    return this.guarded(async () => {
      await mkdir(this.path(record.id), { recursive: true });
      await replace(this.path(record.id, 'run.json'), pack(record));
    });
  }

  async load(id: string): Promise<RunRecord | undefined> {
    const text = await this.read(id, 'run.json');
    return text === undefined ? undefined : unpack(text, this.path(id, 'run.json'));
  }

  async list(limit: number, before = '~'): Promise<RunSummary[]> {
    const names = await this.guarded(() => readdir(this.runs));
    return summaries(
      this,
      names
        .filter((name) => RUN_ID.test(name) && name < before)
        .sort()
        .reverse()
        .slice(0, limit),
    );
  }

  remove(id: string): Promise<void> {
    this.lengths.delete(id);
    return this.guarded(() => rm(this.path(id), { recursive: true, force: true }));
  }

  append(id: string, sample: Sample): Promise<void> {
    return this.guarded(async () => {
      const path = this.path(id, 'samples.jsonl');
      let length = this.lengths.get(id);
      // Rewriting only at twice the bound keeps an append cheap. It also drops what a failed append left behind.
      if (length === undefined || length >= 2 * MOST_SAMPLES) {
        const lines = await this.lines(id);
        await replace(path, lines.map((line) => `${line}\n`).join(''));
        length = lines.length;
      }
      this.lengths.delete(id);
      await appendFile(path, `${pack(sample)}\n`);
      this.lengths.set(id, length + 1);
    });
  }

  async samples(id: string, limit = MOST_SAMPLES): Promise<Sample[]> {
    return (await this.lines(id)).slice(-limit).map((line) => unpack(line, this.path(id, 'samples.jsonl')));
  }

  saveScenes(id: string, scenes: readonly Scene[]): Promise<void> {
    return this.guarded(() => replace(this.path(id, 'scenes.json'), pack(scenes)));
  }

  async scenes(id: string): Promise<Scene[]> {
    const text = await this.read(id, 'scenes.json');
    return text === undefined ? [] : unpack(text, this.path(id, 'scenes.json'));
  }

  saveJournal(entries: Entries): Promise<void> {
    return this.guarded(() => replace(this.journalPath, pack(entries)));
  }

  async journal(): Promise<Entries | undefined> {
    const text = await this.readPath(this.journalPath);
    return text === undefined ? undefined : unpack(text, this.journalPath);
  }

  ping(): Promise<void> {
    return this.guarded(() => access(this.runs, constants.W_OK));
  }

  async close(): Promise<void> {}

  /** A last line without its newline was cut short by a crash. */
  private async lines(id: string): Promise<string[]> {
    return ((await this.read(id, 'samples.jsonl')) ?? '').split('\n').slice(0, -1).slice(-MOST_SAMPLES);
  }

  private get journalPath(): string {
    return join(this.runs, '..', 'faults.json');
  }

  private async read(id: string, file: string): Promise<string | undefined> {
    return this.readPath(this.path(id, file));
  }

  private readPath(path: string): Promise<string | undefined> {
    return this.guarded(() =>
      readFile(path, 'utf8').catch((error: NodeJS.ErrnoException) =>
        error.code === 'ENOENT' ? undefined : Promise.reject(error),
      ),
    );
  }

  private path(id: string, file = ''): string {
    if (!RUN_ID.test(id)) throw new Failure(`"${id}" is not a run's id`);
    return join(this.runs, id, file);
  }

  private async guarded<Value>(action: () => Promise<Value>): Promise<Value> {
    try {
      return await action();
    } catch (error) {
      if (error instanceof Failure) throw error;
      throw new Failure(
        `the folder ${this.runs} cannot be used (${messageOf(error)}). Make it writable with room to spare, or name another with --data.`,
      );
    }
  }
}

/** A crash leaves either the old file or the new one. */
async function replace(path: string, text: string): Promise<void> {
  const file = await open(`${path}.new`, 'w');
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(`${path}.new`, path);
}
