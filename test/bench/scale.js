import { saved } from '../support/cli.js';
import { timedRun } from './measure.js';

const SECONDS = 60;

/** Hosts of four busy VMs on one core. A VM on each pings one on the next, ten times a second. */
function timedRing(count) {
  const probes = Array.from({ length: count }, (_, index) => {
    const [from, to] = [`rack${index + 1}-vm1`, `rack${((index + 1) % count) + 1}-vm2`];
    return [`probe${index + 1}`, { type: 'ping', from, to, interval: '100ms', start: `${index % 100}ms` }];
  });
  const scenario = {
    duration: `${SECONDS}s`,
    hosts: { rack: { count, vms: { vm: { count: 4, load: '100%' } } } },
    workloads: Object.fromEntries(probes),
  };
  const timed = timedRun([saved(`ring-${count}.json`, JSON.stringify(scenario))]);
  const replies = Object.values(timed.runs[0].workloads).reduce((sum, { received }) => sum + received, 0);
  if (replies < 0.99 * 10 * SECONDS * count) throw new Error(`only ${replies} pings were answered`);
  return { ...timed, replies };
}

export default function* scale() {
  const [small, large] = [timedRing(100), timedRing(1000)];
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
