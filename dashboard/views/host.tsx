import type { JSX } from 'preact';
import { SeriesChart, type Source } from '../charts/series-chart.js';
import { TimelineCard } from '../charts/timeline.js';
import { vmColours } from '../charts/vm-colours.js';
import { perSecond, type Reader } from '../data/series.js';
import type { HostLayout } from '../data/types.js';
import type { Variant } from '../data/variant.js';
import { counted, figure, schedulerName, withUnit } from '../format.js';
import { go } from '../route.js';
import { seriesColour } from '../theme.js';
import { Card, Choice, Notice, Table } from './card.js';
import { Tuning } from './tuning.js';
import type { ViewProps } from './view.js';
import { CpuChart } from './workload-charts.js';

interface Props {
  readonly variant: Variant;
  readonly host: HostLayout;
}

/** One host: who had its cores, and what that did to its rings. */
export function Host({ variant, subject, link }: ViewProps): JSX.Element {
  const hosts = variant.layout.hosts.filter(({ scheduler }) => scheduler);
  const host = hosts.find(({ name }) => name === subject) ?? hosts[0];
  if (!variant.hasScene) return <Notice title="This run was stored without its hosts' schedules" />;
  if (!host) return <Notice title="No host of this run has VMs, so there is no schedule to show" />;
  const ringFrames = Math.max(...host.vms.map((vm) => vm.ringFrames));
  const peaks = eachVm({ variant, host }, (vm) => (sample) => sample.gauges?.nics[vm]?.ringPeakFrames);
  const busy = peaks.filter(({ read }) => variant.samples.some((sample) => read(sample, undefined)));
  const drops = eachVm({ variant, host }, (vm) => perSecond(({ vms }) => vms[vm]?.ringDrops));
  return (
    <div class="grid">
      <section class="card wide hero">
        <div class="verdict">
          <h2>{host.name}</h2>
          <p>{`${counted(host.vms.length, 'VM')} on ${counted(host.cores, 'core')} under ${schedulerName(host.scheduler ?? '')}${variant.live || variant.faults.length === 0 ? '' : ' at the start'}.`}</p>
          {hosts.length > 1 && (
            <Choice
              label="Host"
              options={hosts.map(({ name }) => [name, name])}
              value={host.name}
              onChoose={(name) => go(link('host', name))}
            />
          )}
        </div>
        {variant.live && <Tuning key={host.name} variant={variant} host={host} />}
      </section>
      <TimelineCard key={host.name} variant={variant} host={host} />
      <SeriesChart
        variant={variant}
        title="Fullest RX ring"
        note={`it holds ${ringFrames} with the backend's queue`}
        unit="frames"
        sources={busy}
      />
      <SeriesChart
        variant={variant}
        title="Drops at the ring"
        unit="frames/s"
        sources={drops.filter(({ label }) => busy.some((each) => each.label === label))}
      />
      <ShareChart variant={variant} host={host} figure="cpuPercent" />
      <ShareChart variant={variant} host={host} figure="stealPercent" />
      <CpuChart variant={variant} kind="hosts" name={host.name} />
      <VmTable variant={variant} host={host} />
    </div>
  );
}

function eachVm({ variant, host }: Props, readerOf: (vm: string) => Reader): Source[] {
  // The order is the timeline's, so a VM that has a colour there has the same here. Dashes show through overlaps.
  return Array.from(vmColours(variant.layout, host), ([vm, colour], index) => ({
    label: vm,
    colour: seriesColour(index),
    dashed: !colour.startsWith('--series'),
    read: readerOf(vm),
  }));
}

export function ShareChart({ figure: key, ...props }: Props & { figure: 'cpuPercent' | 'stealPercent' }): JSX.Element {
  const [title, note] = key === 'cpuPercent' ? ['CPU share', 'on regular cores'] : ['Steal', 'runnable without a core'];
  const sources = eachVm(props, (vm) => (sample) => sample.vms[vm]?.[key]);
  return (
    <SeriesChart variant={props.variant} title={title} note={note} unit="% of a core" reach={100} sources={sources} />
  );
}

function VmTable({ variant, host }: Props): JSX.Element {
  return (
    <Card title="VMs" note={variant.live ? 'last second; drops from the start' : 'whole run'} wide>
      <Table head={['Name', 'Settings', 'CPU', 'Turbo', 'Steal', 'Ring drops', 'Socket drops']} numbersFrom={2}>
        {host.vms.map(({ name, vcpus, latencySensitive, ackOffload, sendOffload }) => {
          const figures = variant.now?.vms[name];
          const offloads = [ackOffload, sendOffload].filter((offload) => offload !== 'none');
          return (
            <tr key={name}>
              <th scope="row">{name}</th>
              <td>
                {[counted(vcpus, 'vCPU'), ...(latencySensitive ? ['latency-sensitive'] : []), ...offloads].join(', ')}
              </td>
              <td class="number">{withUnit(figures?.cpuPercent, '%')}</td>
              <td class="number">{withUnit(figures?.turboPercent, '%')}</td>
              <td class="number">{withUnit(figures?.stealPercent, '%')}</td>
              <td class="number">{figure(figures?.ringDrops)}</td>
              <td class="number">{figure(figures?.socketDrops)}</td>
            </tr>
          );
        })}
      </Table>
    </Card>
  );
}
