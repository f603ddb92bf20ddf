import type { JSX } from 'preact';
import { flatten } from '../../services/runner/figures.js';
import { BreakdownBars } from '../charts/breakdown-bars.js';
import { Distribution } from '../charts/distribution.js';
import { standingOf, totalMs, windowText } from '../data/latency.js';
import { hostOf } from '../data/variant.js';
import { bitRate, duration, figure, MISSING, percent } from '../format.js';
import { Card, Notice, Table } from './card.js';
import type { ViewProps } from './view.js';
import { BreakdownChart, CpuChart, HdfsChart, LatencyChart, TcpCharts, ThroughputChart } from './workload-charts.js';

/** Every workload in a line, and one of them in full. */
export function Workloads({ variant, subject, link }: ViewProps): JSX.Element {
  const { layout, now, result } = variant;
  const workloads = layout.workloads.filter(({ type }) => type !== 'load');
  const chosen = workloads.find(({ name }) => name === subject) ?? workloads[0];
  if (!chosen) return <Notice title="This run has no workloads that measure anything" />;
  const { name } = chosen;
  const { timed, breakdown } = standingOf(variant, name);
  const vms = [...new Set(Object.values(chosen.ends))].filter((end) => hostOf(layout, end)?.scheduler);
  const all = [...flatten(now?.workloads[name])];
  const outputs = all.filter(([key, text]) => (key === 'stdout' || key === 'stderr') && text);
  const figures = all.filter((entry) => !outputs.includes(entry));
  return (
    <div class="grid">
      <Card title="Workloads" note={windowText(variant)} wide>
        <Table head={['Name', 'Type', 'Between', 'Latency', 'Waiting for a vCPU', 'Throughput']} numbersFrom={3}>
          {workloads.map((each) => {
            const { latencyMs, throughputMbit, breakdown: parts } = standingOf(variant, each.name);
            return (
              <tr key={each.name} aria-selected={each === chosen}>
                <th scope="row">
                  <a href={link('workloads', each.name)}>{each.name}</a>
                </th>
                <td>{each.type}</td>
                <td>{Object.values(each.ends).join(' → ')}</td>
                <td class="number">{duration(latencyMs)}</td>
                <td class="number">{percent(parts && (100 * parts.vcpuWait) / totalMs(parts))}</td>
                <td class="number">{bitRate(throughputMbit)}</td>
              </tr>
            );
          })}
        </Table>
      </Card>
      {timed && (
        <Card title="Where the time went" note={windowText(variant)} wide>
          <BreakdownBars rows={[{ label: name, breakdown }]} detailed={name} />
        </Card>
      )}
      <LatencyChart variant={variant} name={name} />
      <Distribution title="Distribution of latency" workload={name} sides={[{ label: name, result }]} />
      <BreakdownChart variant={variant} name={name} />
      <ThroughputChart variant={variant} names={[name]} />
      <TcpCharts variant={variant} name={name} ends={vms} />
      <HdfsChart variant={variant} name={name} />
      {vms.map((vm) => (
        <CpuChart key={vm} variant={variant} kind="vms" name={vm} />
      ))}
      <Card title={`Figures of ${name}`} note={variant.live ? 'from the start' : 'whole run'}>
        {figures.length === 0 && <p class="placeholder">It has not started.</p>}
        <dl class="figures">
          {figures.map(([key, value]) => (
            <div key={key}>
              <dt>{key}</dt>
              <dd title={String(value)}>{typeof value === 'number' ? figure(value) : String(value ?? MISSING)}</dd>
            </div>
          ))}
        </dl>
      </Card>
      {outputs.map(([key, text]) => (
        <Card key={key} title={`${key} of ${name}`} wide>
          <pre class="output scroller">{String(text)}</pre>
        </Card>
      ))}
    </div>
  );
}
