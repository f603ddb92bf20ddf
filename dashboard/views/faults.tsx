import type { JSX } from 'preact';
import { clearFault } from '../data/faults.js';
import { useAction } from '../data/hooks.js';
import type { FaultResult } from '../data/types.js';
import { bitRate, duration, MISSING } from '../format.js';
import { go } from '../route.js';
import { Badge, Card, Choice, Refusal, Table } from './card.js';
import { FaultForm } from './fault-form.js';
import type { ViewProps } from './view.js';
import { LatencyChart, ThroughputChart } from './workload-charts.js';

const MOST_LISTED = 200;

/** The run's faults, and what each did to one workload. */
export function Faults({ variant, subject, link }: ViewProps): JSX.Element {
  const { record, live, faults, result, layout } = variant;
  const { error, run } = useAction();
  const names = layout.workloads.filter(({ type }) => type !== 'load').map(({ name }) => name);
  const name = names.find((each) => each === subject) ?? names[0];
  const figures = new Map(result?.faults?.map((fault) => [fault.name, fault.workloads[name ?? '']]));
  const clearing = (label: string, ...which: [string] | []): JSX.Element => (
    <button
      type="button"
      class="quiet"
      aria-label={`Clear ${which[0] ?? 'all'}`}
      onClick={() => run(() => clearFault(record.id, ...which))}
    >
      {label}
    </button>
  );
  const tools = (
    <>
      {live && faults.some(({ endMs }) => endMs === undefined) && clearing('Clear all')}
      {names.length > 1 && (
        <Choice
          label="Workload"
          options={names.map((each) => [each, each])}
          value={name}
          onChoose={(each) => go(link('faults', each))}
        />
      )}
    </>
  );
  return (
    <div class="grid">
      {live && <FaultForm variant={variant} />}
      <Card
        title="Faults"
        note={name && faults.length > 0 ? `the latest first, with the mean of ${name} around each` : undefined}
        tools={tools}
        wide
      >
        <Refusal error={error} />
        {faults.length === 0 ? (
          <p class="placeholder">{live ? 'No fault yet.' : 'This run had no faults.'}</p>
        ) : (
          <Table head={['Name', 'What', 'From', 'Lasted', 'Before', 'During', 'After', 'Recovery', '']} numbersFrom={2}>
            {faults
              .slice(-MOST_LISTED)
              .reverse()
              .map(({ name: fault, description, startMs, endMs }) => (
                <tr key={fault} data-fault={fault}>
                  <th scope="row">{fault}</th>
                  <td class="text" title={description}>
                    {description}
                  </td>
                  <td class="number">{duration(startMs)}</td>
                  <td class="number">
                    {endMs !== undefined ? (
                      duration(endMs - startMs)
                    ) : live ? (
                      <Badge tone="fault">active</Badge>
                    ) : (
                      'to the end'
                    )}
                  </td>
                  {(['before', 'during', 'after'] as const).map((period) => (
                    <td key={period} class="number">
                      {meanOf(figures.get(fault)?.[period])}
                    </td>
                  ))}
                  <td class="number">{duration(figures.get(fault)?.recoveryMs)}</td>
                  <td class="number">{live && endMs === undefined && clearing('Clear', fault)}</td>
                </tr>
              ))}
          </Table>
        )}
      </Card>
      {name && <LatencyChart variant={variant} name={name} />}
      {name && <ThroughputChart variant={variant} names={[name]} />}
    </div>
  );
}

function meanOf(figures: FaultResult['workloads'][string]['during'] | undefined): string {
  if (!figures) return MISSING;
  const { throughputMbit, latencyMs, perSecond } = figures;
  return throughputMbit !== null ? bitRate(throughputMbit) : perSecond === 0 ? 'no reply' : duration(latencyMs.mean);
}
