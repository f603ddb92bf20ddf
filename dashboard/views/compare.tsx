import type { JSX } from 'preact';
import { flatten } from '../../services/runner/figures.js';
import { BreakdownBars } from '../charts/breakdown-bars.js';
import { Distribution } from '../charts/distribution.js';
import { useLoaded } from '../data/hooks.js';
import { breakdownBetween } from '../data/latency.js';
import { recordOf } from '../data/source.js';
import type { RunResult } from '../data/types.js';
import { numberAt } from '../data/variant.js';
import { dateTime, figure, MISSING } from '../format.js';
import { go, hrefOf } from '../route.js';
import { seriesColour } from '../theme.js';
import { Banner, Card, Choice, Notice, Table } from './card.js';
import { useTitle } from './title.js';
import type { ViewProps } from './view.js';

interface Side {
  readonly label: string;
  readonly result: RunResult | undefined;
}

const MOST_CHARTED = 4;
const MOST_ROWS = 400;
const THROUGHPUTS = [
  ['throughputMbit', 'Mbit/s'],
  ['throughputMBps', 'MB/s'],
] as const;

/** The variants of one run, side by side. */
export function Variants({ run: { record } }: ViewProps): JSX.Element {
  const resultOf = (name: string): RunResult | undefined => record.result?.runs.find(({ variant }) => variant === name);
  return <Comparison sides={record.variants.map((label) => ({ label, result: resultOf(label) }))} />;
}

/** Two runs, as `a` and `b` name them, each with a variant of its own. */
export function Compare({ query }: { query: URLSearchParams }): JSX.Element {
  const ids = [query.get('a') ?? '', query.get('b') ?? ''];
  const { value: records, error } = useLoaded(ids.join(), async () =>
    ids.every(Boolean) ? Promise.all(ids.map(recordOf)) : [],
  );
  useTitle('Compare');
  if (!records && error === undefined) return <Notice title="Loading the runs…" />;
  if (!records?.length) {
    return (
      <Notice title="These runs cannot be compared">
        <p>{error}</p>
        <a href={hrefOf(['history'])}>Pick two from the history</a>
      </Notice>
    );
  }
  const sides = records.map((record, index) => {
    const [letter, key] = index === 0 ? ['A', 'aVariant'] : ['B', 'bVariant'];
    const variant = record.variants.find((name) => name === query.get(key)) ?? record.variants[0];
    const result = record.result?.runs.find((run) => run.variant === variant);
    return { record, letter, key, variant, result, label: `${letter} ${variant}` };
  });
  return (
    <>
      <div class="run-header">
        <h1>Compare</h1>
      </div>
      <div class="grid">
        {sides.map(({ record, letter, key, variant }) => (
          <Card
            key={letter}
            title={<a href={hrefOf(['runs', record.id], { variant })}>{`${letter}: ${record.scenario}`}</a>}
            note={dateTime(record.createdAt)}
            tools={
              <Choice
                label={`Variant of ${letter}`}
                options={record.variants.map((name) => [name, name])}
                value={variant}
                onChoose={(name) => go(hrefOf(['compare'], { ...Object.fromEntries(query), [key]: name }))}
              />
            }
          />
        ))}
      </div>
      <Comparison sides={sides} />
    </>
  );
}

function Comparison({ sides }: { sides: readonly Side[] }): JSX.Element {
  const workloads = [...new Set(sides.flatMap(({ result }) => Object.keys(result?.workloads ?? {})))];
  const figures = sides.map(({ result }) =>
    flatten({ measuredMs: result?.measuredMs, workloads: result?.workloads, vms: result?.vms, hosts: result?.hosts }),
  );
  const keys = [...new Set(figures.flatMap((each) => [...each.keys()]))].filter((key) =>
    figures.some((each) => each.get(key)),
  );
  return (
    <>
      {sides.map(({ label, result }) => {
        const doubt = !result
          ? 'has no result'
          : result.partial
            ? 'is partial'
            : result.fidelity.verdict === 'degraded' && 'is degraded';
        return doubt && <Banner key={label} tone="warning">{`${label} ${doubt}.`}</Banner>;
      })}
      <div class="grid">
        {workloads.slice(0, MOST_CHARTED).map((name) => (
          <WorkloadComparison key={name} name={name} sides={sides} />
        ))}
        <Card title="Figures" note={`changes are from ${sides[0]?.label}; rows of zeros are left out`} wide>
          <Table head={['Figure', ...sides.map(({ label }) => label)]}>
            {keys.slice(0, MOST_ROWS).map((key) => (
              <tr key={key}>
                <td>{key}</td>
                {figures.map((each, index) => (
                  <Cell key={index} value={each.get(key)} base={index > 0 ? figures[0]?.get(key) : undefined} />
                ))}
              </tr>
            ))}
          </Table>
          {keys.length > MOST_ROWS && <p class="note">and {keys.length - MOST_ROWS} more, in the downloads</p>}
        </Card>
      </div>
    </>
  );
}

function Cell({ value, base }: { value: unknown; base: unknown }): JSX.Element {
  if (typeof value !== 'number') return <td class="number text">{String(value ?? MISSING)}</td>;
  const change = typeof base === 'number' && base !== 0 ? Math.round((100 * (value - base)) / Math.abs(base)) : 0;
  return (
    <td class="number">
      {change !== 0 && <span class="change">{`${change > 0 ? '+' : '−'}${figure(Math.abs(change))}%`}</span>}
      {figure(value)}
    </td>
  );
}

function WorkloadComparison({ name, sides }: { name: string; sides: readonly Side[] }): JSX.Element {
  const rows = sides
    .map(({ label, result }) => ({ label, figures: result?.workloads[name] }))
    .filter(({ figures }) => figures);
  const [key, unit] = THROUGHPUTS.find(([each]) => rows.some(({ figures }) => numberAt(figures, each))) ?? [];
  const most = Math.max(...rows.map(({ figures }) => numberAt(figures, key ?? '') ?? 0));
  return (
    <>
      {rows.some(({ figures }) => figures?.breakdownMs) && (
        <Card title={`Where the time of ${name} went`} note="mean">
          <BreakdownBars rows={rows.map(({ label, figures }) => ({ label, breakdown: breakdownBetween(figures) }))} />
        </Card>
      )}
      <Distribution title={`Distribution of ${name}`} workload={name} sides={sides} />
      {key && (
        <Card title={`Throughput of ${name}`}>
          <div class="breakdowns">
            {rows.map(({ label, figures }) => (
              <div class="breakdown" key={label}>
                <span class="name">{label}</span>
                <div class="stack">
                  <span
                    style={{
                      width: `${(100 * (numberAt(figures, key) ?? 0)) / most}%`,
                      background: `var(${seriesColour(0)})`,
                    }}
                  />
                </div>
                <b>{`${figure(numberAt(figures, key))} ${unit}`}</b>
              </div>
            ))}
          </div>
        </Card>
      )}
    </>
  );
}
