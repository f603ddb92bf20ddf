import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { type Plugin, Registry } from '../../emulator/host/registry.js';
import type { Chaos } from '../chaos/chaos.js';
import { onAgents } from '../cluster/on-agents.js';
import type { Roster } from '../cluster/roster.js';
import { sourcesWithin } from '../images/sources.js';
import { execute } from '../runner/execute.js';
import { embedded } from '../runner/placement.js';
import type { Sample } from '../runner/sample.js';
import { compiledOf, compileText, type Scenario } from '../runner/scenario.js';
import type { Scene } from '../runner/scene.js';
import { Recorder } from '../store/recorder.js';
import { type RunRecord, type RunSummary, type Store, type Submission, summaryOf } from '../store/store.js';
import { Conflict, messageOf } from '../system/failure.js';
import { waitFor } from '../system/waiting.js';

const MOST_WAITING = 100;
/** Agents that are alive have all been heard from after this long. */
const ROLL_CALL_MS = 1500;
/** The pause before a background run that failed starts afresh. */
const RETRY_MS = 5000;
/** How long the API stays up after the last run, for the clients that follow it. */
const FAREWELL_MS = 700;

interface Job {
  readonly scenario: Scenario;
  /** The agents that its largest variant needs. */
  readonly hosts: number;
  readonly background: boolean;
  readonly recorder: Recorder;
  readonly stopper: AbortController;
  readonly notBeforeMs: number;
  /** Set once it has started. */
  ended?: Promise<void>;
  /** It was stopped to make room, and starts afresh afterwards. */
  displaced?: boolean;
}

interface Events {
  run: [RunSummary];
  sample: [{ runId: string; sample: Sample }];
}

/** Queues runs, starts each when it has hosts to run on, and records them. */
export class Controller extends EventEmitter<Events> {
  /** Queued and running, oldest first. */
  private jobs: Job[] = [];
  /** The runs whose latest record is in memory: those jobs, and ended ones that the store does not have yet. */
  private readonly recorders = new Map<string, Recorder>();
  private readonly ticker = setInterval(() => this.dispatch(), 200);
  private closing = false;

  /** Without a roster, hosts run in this process, one run at a time. */
  constructor(
    readonly store: Store,
    readonly roster: Roster | undefined,
    readonly chaos: Chaos,
    private readonly plugins: readonly Plugin[],
    private readonly log: Logger,
    private readonly sources?: string,
    private readonly linux = false,
  ) {
    super();
  }

  get active(): Recorder[] {
    return this.jobs.map(({ recorder }) => recorder);
  }

  get schedulers(): { type: string; description: string | undefined }[] {
    return new Registry(this.plugins).schedulers.map(({ type, description }) => ({ type, description }));
  }

  compile({ file, scenario, ...options }: Submission): Scenario {
    return compileText(file, scenario, { ...options, plugins: this.plugins }, sourcesWithin(this.sources));
  }

  /** Marks the runs that an earlier controller left unfinished. They keep their partial results. */
  async recover(): Promise<void> {
    await this.chaos.recover();
    for (let page = await this.store.list(1000); page.length > 0; page = await this.store.list(1000, page.at(-1)?.id)) {
      for (const { id, state } of page) {
        const record = state === 'queued' || state === 'running' ? await this.store.load(id) : undefined;
        if (record)
          await this.store.save({ ...record, state: 'failed', error: 'the controller ended before this run did' });
      }
    }
  }

  /** A background run waits for its agents for as long as it takes, and gives way to any other run. */
  async submit(submission: Submission, background: boolean): Promise<RunRecord> {
    const scenario = this.compile(submission);
    const hosts = Math.max(...compiledOf(scenario).plans.map((plan) => plan.hosts.length));
    this.chaos.admit(compiledOf(scenario).plans);
    const { roster } = this;
    if (roster && !background && !(await waitFor(() => roster.usable.length >= hosts, ROLL_CALL_MS))) {
      throw new Conflict(roster.shortage(hosts));
    }
    if (this.closing) throw new Conflict('the controller is shutting down');
    if (this.jobs.length >= MOST_WAITING)
      throw new Conflict(`${MOST_WAITING} runs are waiting already: try again later`);
    return this.enqueue(scenario, hosts, background, submission).record;
  }

  async find(id: string): Promise<RunRecord | undefined> {
    return this.recorders.get(id)?.record ?? this.store.load(id);
  }

  /** Gives the store a moment to take those that have been announced. */
  async samples(id: string, limit?: number): Promise<Sample[]> {
    await Promise.race([this.recorders.get(id)?.saved(), sleep(1000, undefined, { ref: false })]);
    return this.store.samples(id, limit);
  }

  async scenes(id: string): Promise<Scene[]> {
    return this.recorders.get(id)?.scenes.all ?? this.store.scenes(id);
  }

  async list(limit: number, before?: string): Promise<RunSummary[]> {
    const fresh = [...this.recorders.values()]
      .map(({ record }) => summaryOf(record))
      .filter(({ id }) => !before || id < before);
    const byId = new Map([...(await this.store.list(limit, before)), ...fresh].map((run) => [run.id, run]));
    return [...byId.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, limit);
  }

  /** Resolves when the run has ended. One that has ended already stays as it is. */
  async stop(id: string): Promise<void> {
    const job = this.jobs.find(({ recorder }) => recorder.record.id === id);
    if (!job) return;
    job.displaced = false;
    job.stopper.abort();
    if (job.ended) return job.ended;
    job.recorder.finish(undefined);
    this.retire(job);
  }

  async remove(id: string): Promise<void> {
    const settled = await waitFor(
      () => !this.recorders.has(id),
      this.active.some(({ record }) => record.id === id) ? 0 : 2000,
    );
    if (!settled) throw new Conflict('this run has not ended, or is not saved yet: stop it first');
    await this.store.remove(id);
  }

  /** Stops every run, and gives the store a few seconds to take their results. */
  async close(): Promise<void> {
    this.closing = true;
    this.chaos.close();
    clearInterval(this.ticker);
    const followed = this.jobs.some(({ background }) => !background);
    for (const { record } of this.active) void this.stop(record.id);
    if (!(await waitFor(() => this.recorders.size === 0, 7000)))
      this.log.error(`runs not saved in full: ${[...this.recorders.keys()].join(', ')}`);
    if (followed) await sleep(FAREWELL_MS);
  }

  private enqueue(
    scenario: Scenario,
    hosts: number,
    background: boolean,
    submission: Submission,
    delayMs = 0,
  ): Recorder {
    const recorder = new Recorder(this.store, scenario, submission, (message) => this.log.warn(message));
    this.recorders.set(recorder.record.id, recorder);
    this.jobs.push({
      scenario,
      hosts,
      background,
      recorder,
      stopper: new AbortController(),
      notBeforeMs: performance.now() + delayMs,
    });
    this.announce(recorder);
    setImmediate(() => this.dispatch());
    return recorder;
  }

  private dispatch(): void {
    const running = this.jobs.filter((job) => job.ended);
    const waiting = this.jobs.filter((job) => !job.ended);
    if (this.hasReplacements(running))
      this.displace(running.filter(({ recorder }) => recorder.latest?.fidelity.verdict === 'degraded'));
    const next = waiting.find((job) => !job.background) ?? waiting.find((job) => performance.now() >= job.notBeforeMs);
    if (!next || this.closing) return;
    // With nothing running, more agents will not come free. Starting the run lets it fail with the reason.
    if (this.fits(next, running) || (running.length === 0 && !next.background)) {
      next.ended = this.perform(next);
    } else if (!next.background) {
      this.displace(running);
    }
  }

  /** Stops the background runs among `jobs`, to start afresh later. */
  private displace(jobs: readonly Job[]): void {
    for (const job of jobs.filter(({ background, stopper }) => background && !stopper.signal.aborted)) {
      job.displaced = true;
      job.stopper.abort();
    }
  }

  /** Whether a run is short of a host while an agent stands idle, as after a container's restart. */
  private hasReplacements(running: readonly Job[]): boolean {
    const needed = running.reduce((sum, { recorder }) => sum + Object.keys(recorder.record.agents ?? {}).length, 0);
    const usable = this.roster?.usable ?? [];
    return usable.length >= needed && usable.filter(({ runId }) => runId !== undefined).length < needed;
  }

  private fits({ hosts, background }: Job, running: readonly Job[]): boolean {
    if (!this.roster) return running.length === 0;
    const { usable, bus } = this.roster;
    const spare = usable.length - running.reduce((sum, job) => sum + job.hosts, 0);
    // Agents may be held by another controller's run, or by a dead one's until its lease runs out.
    const free = bus.connected ? usable.filter(({ runId }) => runId === undefined).length : 0;
    return spare >= hosts && (free >= hosts || !background);
  }

  private async perform(job: Job): Promise<void> {
    const { recorder, scenario } = job;
    const runId = recorder.record.id;
    const following = recorder.start();
    this.announce(recorder);
    try {
      const result = await execute(
        scenario,
        this.roster ? onAgents(this.roster) : embedded(this.linux ? { linux: {} } : {}),
        {
          ...following,
          ...this.chaos.attend(runId, job.background ? recorder.record.submission : undefined),
          signal: job.stopper.signal,
          onWarning: (message) => this.log.warn({ runId }, message),
          onSample: (sample, soFar) => {
            following.onSample(sample, soFar);
            this.emit('sample', { runId, sample });
          },
        },
      );
      recorder.finish(result);
    } catch (error) {
      recorder.finish(undefined, messageOf(error));
    }
    // A run that failed at once, or in this process, would most likely fail again.
    const { state, result, submission } = recorder.record;
    const cutShort =
      state === 'failed' && this.roster && (result?.runs.at(-1)?.measuredMs ?? 0) > 0 && !job.stopper.signal.aborted;
    const again = job.background && Boolean(job.displaced || cutShort);
    await this.chaos.leave(runId, again || this.closing);
    this.retire(job);
    if (again && !this.closing) this.enqueue(scenario, job.hosts, true, submission, job.displaced ? 0 : RETRY_MS);
  }

  private retire(job: Job): void {
    const { recorder } = job;
    this.jobs = this.jobs.filter((other) => other !== job);
    this.announce(recorder);
    void recorder.saved().then(() => this.recorders.delete(recorder.record.id));
    setImmediate(() => this.dispatch());
  }

  private announce({ record }: Recorder): void {
    const { id, scenario, state, error } = record;
    this.log[error ? 'error' : 'info']({ runId: id, scenario }, error ? `run failed: ${error}` : `run ${state}`);
    this.emit('run', summaryOf(record));
  }
}
