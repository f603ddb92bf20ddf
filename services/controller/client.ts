import { setTimeout as sleep } from 'node:timers/promises';
import type { Result } from '../../emulator/run/result.js';
import { type Problem, ScenarioError } from '../../emulator/scenario/problem.js';
import type { Report } from '../dashboard/page.js';
import type { Observer } from '../runner/execute.js';
import type { Layout } from '../runner/layout.js';
import type { RunRecord, Submission } from '../store/store.js';
import { BadRequest, Failure, messageOf, redacted } from '../system/failure.js';

/** How long a followed run's controller may be away, as in a restart. */
const LONGEST_ABSENCE_MS = 15_000;

class Unreachable extends Failure {}

/** A controller's API, from outside. */
export class ControllerClient {
  constructor(
    private readonly url: string,
    private readonly token: string | undefined,
  ) {
    if (!/^https?:\/\/[^@]*$/i.test(url) || !URL.canParse(url)) {
      throw new BadRequest(
        `--cluster takes "local" or a controller's URL such as http://127.0.0.1:8080, not "${redacted(url)}"`,
      );
    }
  }

  async request<Answer>(method: string, path: string, body?: object): Promise<Answer> {
    return this.parsed(200, await this.text(method, path, body)) as Answer;
  }

  async text(method: string, path: string, body?: object): Promise<string> {
    let status: number;
    let text: string;
    try {
      const response = await fetch(this.url.replace(/\/+$/, '') + path, {
        method,
        headers: {
          ...(body && { 'content-type': 'application/json' }),
          ...(this.token && { authorization: `Bearer ${this.token}` }),
        },
        body: body && JSON.stringify(body),
        redirect: 'error',
        signal: AbortSignal.timeout(method === 'GET' ? 10_000 : 90_000),
      });
      status = response.status;
      text = await response.text();
    } catch (error) {
      throw new Unreachable(
        `no controller answers at ${this.url} (${messageOf((error as Error).cause ?? error)}). Start one with "docker compose up" or "hyperbed serve".`,
      );
    }
    if (status < 300) return text;
    const answer = this.parsed(status, text) as { error?: string; problems?: Problem[] };
    if (answer.problems) throw new ScenarioError(answer.problems);
    const Kind = status === 503 ? Unreachable : status === 400 || status === 413 ? BadRequest : Failure;
    throw new Kind(`the controller at ${this.url} refused: ${answer.error ?? status}`);
  }

  submit(submission: Submission, background = false): Promise<RunRecord> {
    return this.request('POST', '/api/runs', { ...submission, background });
  }

  async report(id: string): Promise<Report> {
    const path = `/api/runs/${id}`;
    const scenes = [];
    for (const layout of await this.request<Layout[]>('GET', `${path}/layouts`)) {
      const timelines = [];
      for (const { name: host } of layout.hosts.filter(({ scheduler }) => scheduler)) {
        const query = new URLSearchParams({ variant: layout.variant, host });
        timelines.push([host, await this.request('GET', `${path}/timeline?${query}`)]);
      }
      scenes.push({ layout, timelines: Object.fromEntries(timelines) });
    }
    return { record: await this.request('GET', path), samples: await this.request('GET', `${path}/samples`), scenes };
  }

  /** Submits a run and follows it to its end. Aborting stops the run on the controller. */
  async run(
    submission: Submission,
    { signal, onProgress, onWarning }: Observer,
    onQueued?: (id: string) => void,
  ): Promise<Result> {
    let record = await this.submit(submission);
    onQueued?.(record.id);
    const path = `/api/runs/${record.id}`;
    const startedMs = performance.now();
    let heardMs = startedMs;
    let told = false;
    let error: string | undefined;
    while (error === undefined && (record.state === 'queued' || record.state === 'running')) {
      await sleep(200);
      try {
        record = signal?.aborted ? await this.request('POST', `${path}/stop`) : await this.request('GET', path);
        heardMs = performance.now();
      } catch (thrown) {
        if (!(thrown instanceof Failure)) throw thrown;
        if (!(thrown instanceof Unreachable) || signal?.aborted || performance.now() - heardMs > LONGEST_ABSENCE_MS)
          error = `${thrown.message} The run is ${path} there.`;
      }
      if (record.state === 'queued' && !told && performance.now() - startedMs > 3000) {
        onWarning?.(`run ${record.id} is queued behind others. GET ${this.url}/api/runs lists them`);
        told = true;
      }
      onProgress?.({ variant: record.result?.runs.at(-1)?.variant ?? record.state, fraction: record.progress });
    }
    error ??= record.error;
    const { runs, ...head } = record.result ?? { format: 1, scenario: record.scenario, partial: true, runs: [] };
    return { ...head, ...(error !== undefined && { error }), runs };
  }

  private parsed(status: number, text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      throw new Unreachable(`${this.url} answered ${status}, but not as a Hyperbed controller does. Check the URL.`);
    }
  }
}
