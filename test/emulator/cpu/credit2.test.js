import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BUSY, crowd, hosted, near, runOne } from '../../support/scenarios.js';

const PING = { type: 'ping', interval: '5.3017ms' };
const runWith = (vms, { workload, cores = 1, ...options } = {}) =>
  runOne(hosted({ cores, scheduler: { type: 'credit2', ...options }, vms }, workload, { duration: '5s' }));

function assertShares({ vms }, percents, tolerance) {
  for (const [name, percent] of Object.entries(percents)) near(vms[name].cpuPercent, percent, tolerance, name);
}

test('busy VMs share by weight, also 4:1:1:1, and pinning holds', async () => {
  const heavy = { ...BUSY, weight: 1024 };
  assertShares(await runWith(crowd(4, heavy)), { web: 400 / 7, noisy1: 100 / 7, noisy3: 100 / 7 }, 0.3);
  const pinned = { count: 2, ...BUSY, affinity: [0] };
  // The other core can end an epoch in mid-turn here, and the clip then costs one of the two up to 0.5 ms in 20.
  const apart = await runWith({ pinned, free: BUSY }, { cores: 2 });
  assertShares(apart, { pinned1: 50, pinned2: 50 }, (100 * 0.5) / 20 / 2);
  assertShares(apart, { free: 100 }, 0.01);
});

test('three VMs share two cores equally, but for the 50 µs that a move refunds of a turn of 1 ms', async () => {
  const [a, b, c] = Object.values((await runWith(crowd(3), { cores: 2 })).vms).map((vm) => vm.cpuPercent);
  near(a + b + c, 200, 0.01);
  assert.ok(Math.min(a, b, c) / Math.max(a, b, c) > 0.949, `${a} ${b} ${c}`);
});

test('equal VMs take turns of the rate limit, or of half a millisecond more', async () => {
  for (const [count, ratelimitMs] of [
    [2, 1],
    [4, 1],
    [4, 3],
  ]) {
    const { hosts, workloads } = await runWith(crowd(count), { workload: PING, ratelimit: `${ratelimitMs}ms` });
    // A turn is the rate limit, or as long as it takes to fall level with the others, and then one shortest slice.
    const turnMs = 5000 / hosts.xen.contextSwitches;
    assert.ok(turnMs >= ratelimitMs && turnMs <= ratelimitMs + 0.5, `a turn of ${turnMs} ms`);
    const { max } = workloads.probe.rttMs;
    assert.ok(max > (count - 1) * ratelimitMs && max < 2 * (count - 1) * (ratelimitMs + 0.5), `a wait of ${max} ms`);
  }
});

test('a VM that slept has more credit, so only the rate limit keeps it waiting', async () => {
  const rtt = async (ratelimit) => (await runWith(crowd(4, {}), { workload: PING, ratelimit })).workloads.probe.rttMs;
  assert.ok((await rtt(0)).p90 < 0.2);
  const { p50, max } = await rtt('1ms');
  assert.ok(p50 > 0.2 && max < 1.2, `${p50} ${max}`);
});

test('sleeping saves no more than one epoch of credit', async () => {
  const { vms } = await runOne({
    duration: '2100ms',
    hosts: { xen: { scheduler: 'credit2', vms: { late: {}, early: BUSY } } },
    workloads: { spin: { type: 'load', vm: 'late', start: '2s' } },
  });
  // Half of the last 100 ms, and at most 10.5 ms that it can be ahead.
  near((vms.late.cpuPercent / 100) * 2100, 50, 10.5 / 2 + 1, 'CPU time in ms');
});

test('a cap holds on an idle host, over all vCPUs, and is paid out every 10 ms', async () => {
  const alone = await runWith({ web: { ...BUSY, cap: '30%' } }, { workload: PING });
  assertShares(alone, { web: 30 }, 0.1);
  near(alone.workloads.probe.rttMs.max, 7.1, 0.15, 'the longest wait');
  assertShares(await runWith({ web: { ...BUSY, vcpus: 3, cap: '150%' } }, { cores: 4 }), { web: 150 }, 0.5);
  assertShares(await runWith(crowd(2, { ...BUSY, cap: '2%' })), { web: 2, noisy1: 98 }, 0.1);
});

test.run();
