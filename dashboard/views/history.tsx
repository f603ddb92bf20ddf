import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { request, runPath } from '../data/api.js';
import { isActive } from '../data/feed.js';
import { useAction, useFeed, useLoaded } from '../data/hooks.js';
import type { RunSummary } from '../data/types.js';
import { dateTime, duration } from '../format.js';
import { go, hrefOf } from '../route.js';
import { Notice, Refusal, Table } from './card.js';
import { StateBadge } from './run-header.js';
import { useTitle } from './title.js';

const PAGE_RUNS = 50;

export function History({ query }: { query: URLSearchParams }): JSX.Element {
  const { runChanges } = useFeed();
  const [picked, pick] = useState<readonly string[]>([]);
  const [deletions, setDeletions] = useState(0);
  const action = useAction();
  const before = query.get('before');
  const path = `runs?${new URLSearchParams({ limit: String(PAGE_RUNS), ...(before && { before }) })}`;
  const { value: runs, error } = useLoaded(path, () => request<RunSummary[]>('GET', path), runChanges + deletions);
  useTitle('History');
  if (!runs) {
    return (
      <Notice title={error ? 'The history cannot be shown' : 'Loading the history…'}>{error && <p>{error}</p>}</Notice>
    );
  }
  if (runs.length === 0) {
    return (
      <Notice title={before ? 'There are no older runs' : 'No runs yet'}>
        <a class="button primary" href={hrefOf(['new'])}>
          Start one
        </a>
      </Notice>
    );
  }
  const remove = ({ id, scenario, createdAt }: RunSummary): void => {
    if (!confirm(`Delete the run of ${scenario} from ${dateTime(createdAt)}? This cannot be undone.`)) return;
    pick(picked.filter((each) => each !== id));
    action.run(() => request('DELETE', runPath(id)).then(() => setDeletions(deletions + 1)));
  };
  const [a, b] = picked.toSorted();
  return (
    <>
      <div class="run-header">
        <h1>History</h1>
        <span class="note">Tick two runs to compare them.</span>
        <div class="tools">
          <button
            type="button"
            class="primary"
            disabled={b === undefined}
            onClick={() => go(hrefOf(['compare'], { a, b }))}
          >
            Compare
          </button>
        </div>
      </div>
      <Refusal error={action.error} />
      <section class="card history">
        <Table head={['', 'Scenario', 'State', 'Variants', 'Submitted', 'Took', '']} numbersFrom={5}>
          {runs.map((run) => {
            const { id, scenario, state, variants, createdAt, startedAt, endedAt } = run;
            return (
              <tr key={id} aria-selected={picked.includes(id)}>
                <td>
                  <input
                    type="checkbox"
                    aria-label={`Compare ${id}`}
                    checked={picked.includes(id)}
                    onChange={() =>
                      pick(picked.includes(id) ? picked.filter((each) => each !== id) : [...picked, id].slice(-2))
                    }
                  />
                </td>
                <th scope="row" class="text">
                  <a href={hrefOf(['runs', id])}>{scenario || id}</a>
                </th>
                <td class="text" title={run.error}>
                  <StateBadge state={state} /> <span class="note">{run.error}</span>
                </td>
                <td class="text">{variants.join(', ')}</td>
                <td>{dateTime(createdAt)}</td>
                <td class="number">
                  {duration(startedAt && endedAt ? Date.parse(endedAt) - Date.parse(startedAt) : null)}
                </td>
                <td class="number">
                  {!isActive(run) && (
                    <button type="button" class="quiet" aria-label={`Delete ${id}`} onClick={() => remove(run)}>
                      Delete
                    </button>
                  )}
                </td>
              </tr>
            );
          })}
        </Table>
      </section>
      {runs.length === PAGE_RUNS && (
        <a class="button older" href={hrefOf(['history'], { before: runs.at(-1)?.id })}>
          Older runs
        </a>
      )}
    </>
  );
}
