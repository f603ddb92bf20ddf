import type { JSX } from 'preact';
import { request, runPath } from '../data/api.js';
import { DOWNLOADS } from '../data/downloads.js';
import { isActive } from '../data/feed.js';
import { useAction } from '../data/hooks.js';
import { REPORT } from '../data/source.js';
import type { RunResult, RunSummary } from '../data/types.js';
import type { Variant } from '../data/variant.js';
import { dateTime, duration } from '../format.js';
import { hrefOf } from '../route.js';
import { Badge, Refusal, type Tone } from './card.js';

const STATES: Readonly<Record<RunSummary['state'], Tone>> = {
  queued: 'plain',
  running: 'good',
  done: 'plain',
  stopped: 'warning',
  failed: 'bad',
};

export function StateBadge({ state }: Pick<RunSummary, 'state'>): JSX.Element {
  return <Badge tone={STATES[state]}>{state}</Badge>;
}

function FidelityBadge({ verdict, lagMs }: RunResult['fidelity']): JSX.Element {
  const title = lagMs ? `At worst ${duration(lagMs.max)} behind the real clock` : 'On the virtual clock';
  return (
    <Badge tone={verdict === 'degraded' ? 'warning' : 'good'} title={title}>
      fidelity {verdict}
    </Badge>
  );
}

export function RunHeader({
  variant: { record, now, samples, layout, live, result },
}: {
  variant: Variant;
}): JSX.Element {
  const { busy, error, run } = useAction();
  const { id, scenario, state, createdAt } = record;
  const measuredMs = live ? Math.max(0, (samples.at(-1)?.atMs ?? 0) - layout.warmupMs) : result?.measuredMs;
  return (
    <>
      <div class="run-header">
        <h1>{scenario}</h1>
        <span id="state">
          <StateBadge state={state} />
        </span>
        {now && <FidelityBadge {...now.fidelity} />}
        <span class="note">
          {measuredMs !== undefined && <span id="measured">{duration(measuredMs)} measured · </span>}
          {layout.clock} clock ·{' '}
          {REPORT ? dateTime(createdAt) : <a href={hrefOf(['runs', id])}>{dateTime(createdAt)}</a>}
        </span>
        <div class="tools">
          {record.result && (
            <details class="menu">
              <summary class="button">Download</summary>
              <div>
                {DOWNLOADS.map(([label, start]) => (
                  <button
                    type="button"
                    key={label}
                    onClick={({ currentTarget }) => {
                      currentTarget.closest('details')?.removeAttribute('open');
                      run(() => start(record));
                    }}
                  >
                    {label}
                  </button>
                ))}
              </div>
            </details>
          )}
          {!REPORT && (
            <a class="button" href={hrefOf(['new'], { from: id })}>
              Edit
            </a>
          )}
          {isActive(record) && (
            <button type="button" disabled={busy} onClick={() => run(() => request('POST', runPath(id, 'stop')))}>
              Stop
            </button>
          )}
        </div>
      </div>
      <Refusal error={error} />
    </>
  );
}
