import { send } from './api.js';
import { safeSample } from './names.js';
import type { RunSummary, Sample } from './types.js';

export type Connection = 'connecting' | 'live' | 'stale' | 'locked';

export interface Agent {
  readonly name: string;
  readonly host?: string;
}

export interface Listener {
  /** The connection, the agents or a run's state has changed. */
  onChange?(): void;
  onRun?(run: RunSummary): void;
  onSample?(runId: string, sample: Sample): void;
}

const RETRY_MS = 1000;
/** The controller says something every 2 s, unless it hangs. */
const SILENCE_MS = 6000;

/** The controller's events. EventSource cannot send a token, so this reads the stream itself. */
export class Feed {
  connection: Connection = 'connecting';
  /** Goes up with each connection, since events may have been missed before it. */
  epoch = 0;
  /** Goes up whenever a run changes its state. */
  runChanges = 0;
  heardAt = new Date();
  agents: readonly Agent[] = [];
  /** Queued and running, the oldest first. */
  readonly active = new Map<string, RunSummary>();
  private readonly listeners = new Set<Listener>();

  /** Returns what ends the listening. */
  listen(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Reads until the controller asks for a token. */
  async connect(): Promise<void> {
    for (;;) {
      const locked = await this.read().catch(() => false);
      this.connection = locked ? 'locked' : 'stale';
      this.changed();
      if (locked) return;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  private async read(): Promise<boolean> {
    const stopper = new AbortController();
    const watch = (): number => setTimeout(() => stopper.abort(), SILENCE_MS);
    let watchdog = watch();
    try {
      const response = await send('GET', 'events', undefined, stopper.signal);
      if (!response.ok || !response.body) return response.status === 401;
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      this.active.clear();
      let rest = '';
      for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
        clearTimeout(watchdog);
        watchdog = watch();
        this.heardAt = new Date();
        const events = (rest + chunk.value).split('\n\n');
        rest = events.pop() ?? '';
        for (const event of events) this.take(event);
        if (this.connection === 'live') continue;
        this.connection = 'live';
        this.epoch++;
        this.changed();
      }
      return false;
    } finally {
      clearTimeout(watchdog);
    }
  }

  private take(text: string): void {
    const [, event, json] = /^event: (\w+)\ndata: (.*)$/s.exec(text) ?? [];
    if (json === undefined) return;
    const data = JSON.parse(json);
    if (event === 'sample') {
      for (const listener of this.listeners) listener.onSample?.(data.runId, safeSample(data.sample));
      return;
    }
    if (event === 'agents') this.agents = data;
    if (event === 'run') {
      if (isActive(data)) this.active.set(data.id, data);
      else this.active.delete(data.id);
      this.runChanges++;
      for (const listener of this.listeners) listener.onRun?.(data);
    }
    this.changed();
  }

  private changed(): void {
    for (const listener of this.listeners) listener.onChange?.();
  }
}

export function isActive({ state }: RunSummary): boolean {
  return state === 'queued' || state === 'running';
}
