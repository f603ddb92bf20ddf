import { saved } from '../support/cli.js';
import { timedRun } from './measure.js';

/** Hosts of four busy VMs on one core. A client pings one VM on each ten times a second, at times spread evenly. */
function timedRacks(count, seconds) {
  const probes = Array.from({ length: count }, (_, index) => {
    const start = `${(100_000 * index) / count}us`;
    return [
      `probe${index + 1}`,
      { type: 'ping', from: 'client', to: `rack${index + 1}-vm1`, interval: '100ms', start },
    ];
  });
  const scenario = {
    duration: `${seconds}s`,
    hosts: { client: {}, rack: { count, vms: { vm: { count: 4, load: '100%' } } } },
    workloads: Object.fromEntries(probes),
  };
  const timed = timedRun([saved(`racks-${count}.json`, JSON.stringify(scenario))], count * seconds > 10_000 ? 1 : 3);
  const replies = Object.values(timed.runs[0].workloads).reduce((sum, { received }) => sum + received, 0);
  if (replies < 0.99 * 10 * seconds * count) throw new Error(`only ${replies} pings were answered`);
  return { ...timed, replies };
}

export default function* scale() {
  // Start-up flatters the ratio of a short run, so there is a long one too.
  for (const seconds of [10, 60]) {
    const [small, large] = [timedRacks(100, seconds), timedRacks(1000, seconds)];
    yield {
      what: `1,000 hosts with 4,000 busy VMs, ${seconds} s, ${large.replies} pings`,
      figure: `${(seconds / large.seconds).toFixed(1)} times real time, ${large.peakMB.toFixed(0)} MB`,
      target: 'over 1, under 1,000 MB',
      met: large.seconds < seconds && large.peakMB < 1000,
    };
    yield {
      what: `100 hosts for ${seconds} s, and ten times as many`,
      figure: `${small.seconds.toFixed(1)} s and ${large.seconds.toFixed(1)} s, ${(large.seconds / small.seconds).toFixed(1)} times as long`,
      target: '13 at most',
      met: large.seconds / small.seconds <= 13,
    };
  }
}
