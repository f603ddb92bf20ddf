import { writeFileSync } from 'node:fs';
import type { Result } from '../../emulator/run/result.js';
import { pageOf, type Report } from '../dashboard/page.js';
import { TraceFile } from '../dashboard/trace-file.js';
import type { Observer } from '../runner/execute.js';
import type { Sample } from '../runner/sample.js';
import type { Scenario } from '../runner/scenario.js';
import { FolderStore } from '../store/folder-store.js';
import { Recorder } from '../store/recorder.js';
import { MOST_SAMPLES, type Submission } from '../store/store.js';
import { messageOf } from '../system/failure.js';
import { unlessAborted } from '../system/waiting.js';
import { tell } from './terminal.js';

/** Where a run is kept, beside standard output. */
export interface RunFiles {
  readonly data?: string;
  readonly report?: string;
  readonly trace?: string;
}

const NOWHERE = { save: async () => {}, append: async () => {}, saveScenes: async () => {} };

/** Returns why it could not, if so. The result must still reach the screen. */
export function writeReport(file: string, report: Report): string | undefined {
  try {
    writeFileSync(file, pageOf(report));
    return undefined;
  } catch (error) {
    return `--report could not write ${file}: ${messageOf(error)}`;
  }
}

/** Runs with an observer that feeds each of the files. `onTrouble` hears of one that could not be written. */
export async function recorded(
  scenario: Scenario,
  submission: Submission,
  files: RunFiles,
  observer: Observer,
  run: (observer: Observer) => Promise<Result>,
  onTrouble: (message: string | undefined) => void,
): Promise<Result> {
  const store = files.data === undefined ? NOWHERE : await FolderStore.open(files.data);
  const recorder = new Recorder(store, scenario, submission, tell);
  const trace = files.trace === undefined ? undefined : new TraceFile(files.trace);
  const samples: Sample[] = [];
  const following = recorder.start();
  try {
    const result = await run({
      ...following,
      ...observer,
      wholeTimeline: trace !== undefined,
      onProgress(progress) {
        following.onProgress(progress);
        observer.onProgress?.(progress);
      },
      onSample(sample, soFar) {
        following.onSample(sample, soFar);
        if (files.report !== undefined && samples.push(sample) > MOST_SAMPLES) samples.shift();
      },
      onTimeline(...stretch) {
        following.onTimeline(...stretch);
        trace?.add(...stretch);
      },
    });
    recorder.finish(result);
    return result;
  } catch (error) {
    recorder.finish(undefined, messageOf(error));
    throw error;
  } finally {
    const { record, scenes } = recorder;
    if (files.report !== undefined) onTrouble(writeReport(files.report, { record, samples, scenes: scenes.all }));
    if (trace) onTrouble(closeTrace(trace));
    // A full disk must not keep the results off the screen.
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), 5000);
    await unlessAborted(recorder.saved(), patience.signal).catch(() => {});
    clearTimeout(timer);
  }
}

function closeTrace(trace: TraceFile): string | undefined {
  const failure = trace.close();
  for (const shortfall of trace.shortfalls) tell(`warning: ${shortfall}.`);
  return failure;
}
