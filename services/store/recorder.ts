import { setTimeout as sleep } from 'node:timers/promises';
import type { Result } from '../../emulator/run/result.js';
import type { Observer } from '../runner/execute.js';
import type { Sample } from '../runner/sample.js';
import { compiledOf, type Scenario } from '../runner/scenario.js';
import { Scenes } from '../runner/scene.js';
import { messageOf } from '../system/failure.js';
import { MOST_SAMPLES, newRunId, type RunRecord, type Store, type Submission } from './store.js';

const RETRY_MS = 500;
/** A crash loses at most this much of a run's partial result. */
const SAVE_EVERY_MS = 5000;

/** Keeps one run's record up to date, in memory at once and in the store as soon as that takes it. */
export class Recorder {
  record: RunRecord;
  latest: Sample | undefined = undefined;
  readonly scenes: Scenes;
  /** Scenes are saved at the start and at the end. */
  private scenesDirty = true;
  private readonly unsaved: Sample[] = [];
  private dirty = false;
  private writing: Promise<void> | undefined = undefined;
  private savedAtMs = 0;

  /** `onTrouble` hears once of each outage of the store. */
  constructor(
    private readonly store: Pick<Store, 'save' | 'append' | 'saveScenes'>,
    scenario: Scenario,
    submission: Submission,
    private readonly onTrouble: (message: string) => void,
  ) {
    const { name, variants } = scenario;
    const now = new Date();
    this.scenes = new Scenes(compiledOf(scenario).plans);
    this.record = {
      id: newRunId(now),
      scenario: name,
      variants,
      state: 'queued',
      createdAt: now.toISOString(),
      progress: 0,
      submission,
    };
    this.change({});
  }

  /** Marks the run as started, and returns what follows it from there. */
  start(): Required<Pick<Observer, 'onPlaced' | 'onProgress' | 'onSample' | 'onTimeline'>> {
    this.change({ state: 'running', startedAt: new Date().toISOString() });
    return {
      onPlaced: (agents) => this.change({ agents }),
      onProgress: ({ fraction }) => {
        this.record = { ...this.record, progress: fraction };
      },
      onTimeline: this.scenes.extend,
      onSample: (sample, result) => {
        this.latest = sample;
        this.record = { ...this.record, result };
        if (this.unsaved.push(sample) > MOST_SAMPLES) this.unsaved.splice(1, 1);
        this.dirty ||= performance.now() - this.savedAtMs > SAVE_EVERY_MS;
        this.writing ??= this.write();
      },
    };
  }

  /** Without a result, the run keeps its last partial one. */
  finish(result: Result | undefined, error = result?.error): void {
    const state = error !== undefined ? 'failed' : !result || result.partial ? 'stopped' : 'done';
    const outcome = {
      ...(result && { result }),
      ...(error !== undefined && { error }),
      ...(state === 'done' && { progress: 1 }),
    };
    this.scenesDirty = true;
    this.change({ state, endedAt: new Date().toISOString(), ...outcome });
  }

  /** Resolves when the store has everything. */
  async saved(): Promise<void> {
    await this.writing;
  }

  private change(changes: Partial<RunRecord>): void {
    this.record = { ...this.record, ...changes };
    this.dirty = true;
    this.writing ??= this.write();
  }

  private async write(): Promise<void> {
    let troubled = false;
    do {
      const { record, dirty, scenesDirty, unsaved } = this;
      this.dirty = this.scenesDirty = false;
      try {
        if (dirty) {
          await this.store.save(record);
          this.savedAtMs = performance.now();
        }
        for (; unsaved[0] !== undefined; unsaved.shift()) await this.store.append(record.id, unsaved[0]);
        if (scenesDirty) await this.store.saveScenes(record.id, this.scenes.all);
        troubled = false;
      } catch (error) {
        this.dirty ||= dirty;
        this.scenesDirty ||= scenesDirty;
        if (!troubled) this.onTrouble(`run ${record.id} is not saved yet: ${messageOf(error)}`);
        troubled = true;
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    } while (this.dirty || this.scenesDirty || this.unsaved.length > 0);
    this.writing = undefined;
  }
}
