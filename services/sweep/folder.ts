import {
  appendFileSync,
  createReadStream,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { RunResult } from '../../emulator/run/result.js';
import { BadRequest, Failure, messageOf } from '../system/failure.js';

const JOURNAL = 'journal.jsonl';

/** Where a sweep keeps each run as it ends, and at last its tables and plots. The journal is only ever added to. */
export class SweepFolder {
  private readonly journal: string;

  /** Makes the folder if need be. Refuses one that holds anything but a sweep. */
  constructor(readonly path: string) {
    this.journal = join(path, JOURNAL);
    try {
      mkdirSync(path, { recursive: true });
      if (!existsSync(this.journal) && readdirSync(path).some((name) => !name.startsWith('.')))
        throw new Error('it holds files, and no earlier sweep');
      appendFileSync(this.journal, '');
    } catch (error) {
      throw new BadRequest(
        `the sweep cannot be kept in ${JSON.stringify(path)} (${messageOf(error)}). Give --out a new or empty folder.`,
      );
    }
  }

  /** Hands over each run that was kept. A line that a crash cut short is passed over, so its cell runs again. */
  async replay(take: (key: string, run: RunResult) => void): Promise<void> {
    for await (const line of createInterface({ input: createReadStream(this.journal), crlfDelay: Infinity })) {
      const entry = parsed(line);
      if (typeof entry?.key === 'string' && isRun(entry.run)) take(entry.key, entry.run);
    }
  }

  keep(key: string, set: unknown, run: RunResult): void {
    // The line break comes first, so that it also ends a line that was cut short.
    appendFileSync(this.journal, `\n${JSON.stringify({ key, set, run })}`);
  }

  /** Replaces a file whole, or not at all. */
  write(name: string, content: string): void {
    const path = join(this.path, name);
    try {
      writeFileSync(`${path}.part`, content);
      renameSync(`${path}.part`, path);
    } catch (error) {
      throw new Failure(`${path} could not be written (${messageOf(error)}). Mend that, and repeat the command.`);
    }
  }
}

function parsed(line: string): { key?: unknown; run?: unknown } | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Whether something read from a file or a broker has the shape that a sweep relies on. */
export function isRun(value: unknown): value is RunResult {
  const { digest, warnings, expectations } = (value ?? {}) as Partial<RunResult>;
  return typeof digest === 'string' && Array.isArray(warnings) && Array.isArray(expectations);
}
