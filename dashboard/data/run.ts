import { useEffect, useState } from 'preact/hooks';
import { Outage } from './api.js';
import { isActive } from './feed.js';
import { type Loaded, useFeed } from './hooks.js';
import { layoutsOf, REPORT, recordOf, samplesOf } from './source.js';
import type { Layout, RunRecord, Sample } from './types.js';

/** A run that is being followed keeps this many samples, so that the page can stay open for good. */
const LIVE_SAMPLES = 300;
/** An ended run is loaded whole, unless its samples hold more VMs and workloads than this in all. */
const MOST_ENTRIES = 100_000;
const MOST_SAMPLES = 3600;
/** How often a running run's result so far is fetched. */
const RECORD_EVERY_MS = 2000;

export interface Run {
  readonly record: RunRecord;
  readonly layouts: readonly Layout[];
  readonly samples: readonly Sample[];
}

async function load(id: string): Promise<Run> {
  const record = await recordOf(id);
  const layouts = await layoutsOf(id);
  const { vms = {}, workloads = {} } = record.result?.runs[0] ?? {};
  const affordable = Math.floor(MOST_ENTRIES / (1 + Object.keys(vms).length + Object.keys(workloads).length));
  const limit = isActive(record) ? LIVE_SAMPLES : Math.min(MOST_SAMPLES, Math.max(LIVE_SAMPLES, affordable));
  return { record, layouts, samples: await samplesOf(id, limit) };
}

/** Those that came as events may be among those that were fetched. */
function extended(run: Run, fresh: readonly Sample[]): Run {
  const last = run.samples.at(-1);
  const rank = ({ variant }: Sample): number => run.record.variants.indexOf(variant);
  const newer = fresh.filter((sample) => !last || (rank(sample) - rank(last) || sample.atMs - last.atMs) > 0);
  if (newer.length === 0) return run;
  return { ...run, samples: [...run.samples, ...newer].slice(-Math.max(LIVE_SAMPLES, run.samples.length)) };
}

/** A run, kept up to date. It stays as it was last seen while the controller is away. */
export function useRun(id: string): Loaded<Run> {
  const feed = useFeed();
  const [state, setState] = useState<Loaded<Run> & { id?: string }>({});
  useEffect(() => {
    let run: Run | undefined;
    /** Set while a load is under way. */
    let pending: Sample[] | undefined;
    let loads = 0;
    let fetchedMs = 0;
    const show = (next: Run): void => {
      run = next;
      setState({ id, value: next });
    };
    const reload = async (): Promise<void> => {
      const own = ++loads;
      pending ??= [];
      const outcome = await load(id).catch((error: Error) => error);
      if (own !== loads) return;
      if (outcome instanceof Error) setState((old) => ({ ...(old.id === id && old), id, error: outcome.message }));
      else show(extended(outcome, pending));
      pending = undefined;
      if (outcome instanceof Outage) setTimeout(() => own === loads && reload(), Outage.RETRY_MS);
    };
    const onSample = (runId: string, sample: Sample): void => {
      if (runId !== id) return;
      if (pending && pending.push(sample) > LIVE_SAMPLES) pending.shift();
      if (!run) return;
      show(extended(run, [sample]));
      if (performance.now() - fetchedMs < RECORD_EVERY_MS) return;
      fetchedMs = performance.now();
      const own = loads;
      recordOf(id).then(
        (record) => own === loads && run && show({ ...run, record }),
        () => {},
      );
    };
    void reload();
    const stop = REPORT ? undefined : feed.listen({ onSample, onRun: (changed) => changed.id === id && reload() });
    return () => {
      loads = Number.NaN;
      stop?.();
    };
  }, [id, feed.epoch]);
  return state.id === id ? state : {};
}
