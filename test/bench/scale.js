import { saved } from '../support/cli.js';
import { timedRun } from './measure.js';

const SECONDS = 60;

/** Hosts of four busy VMs on one core. A client pings one VM on each ten times a second, at times spread evenly. */
function timedRacks(count) {
  const probes = Array.from({ length: count }, (_, index) => {
    const start = `${(100_000 * index) / count}us`;
    return [
      `probe${index + 1}`,
      { type: 'ping', from: 'client', to: `rack${index + 1}-vm1`, interval: '100ms', start },
    ];
  });
  const scenario = {
    duration: `${SECONDS}s`,
    hosts: { client: {}, rack: { count, vms: { vm: { count: 4, load: '100%' } } } },
    workloads: Object.fromEntries(probes),
  };
  const timed = timedRun([saved(`racks-${count}.json`, JSON.stringify(scenario))]);
  const replies = Object.values(timed.runs[0].workloads).reduce((sum, { received }) => sum + received, 0);
  if (replies < 0.99 * 10 * SECONDS * count) throw new Error(`only ${replies} pings were answered`);
  return { ...timed, replies };
}

export default function* scale() {
  const [small, large] = [timedRacks(100), timedRacks(1000)];
  yield {
    what: `1,000 hosts with 4,000 busy VMs, ${SECONDS} s, ${large.replies} pings`,
    figure: `${(SECONDS / large.seconds).toFixed(1)} times real time, ${large.peakMB.toFixed(0)} MB`,
    target: 'over 1, under 1,000 MB',
    met: large.seconds < SECONDS && large.peakMB < 1000,
  };
  yield {
    what: '100 hosts, and then ten times as many',
    figure: `${small.seconds.toFixed(1)} s and ${large.seconds.toFixed(1)} s, ${(large.seconds / small.seconds).toFixed(1)} times as long`,
    target: '13 at most',
    met: large.seconds / small.seconds <= 13,
  };
}
