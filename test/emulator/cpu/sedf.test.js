import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BUSY, crowd, hosted, near, runOne } from '../../support/scenarios.js';

const PING = { type: 'ping', interval: '5.3017ms' };
const runWith = (vms, { workload, cores = 1, ...options } = {}) =>
  runOne(hosted({ cores, scheduler: { type: 'sedf', ...options }, vms }, workload, { duration: '5s' }));

test('slices follow the weights, and without extra time the rest of the core idles', async () => {
  const heavy = crowd(3, { ...BUSY, weight: 512 });
  for (const [options, percent] of [
    [{ extratime: false }, 95],
    [{ extratime: false, reserved: '60%' }, 60],
    [{}, 100],
    [{ reserved: '0%' }, 100],
  ]) {
    const { vms } = await runWith(heavy, options);
    near(vms.web.cpuPercent, percent / 2, 0.3, 'web');
    near(vms.noisy2.cpuPercent, percent / 4, 0.3, 'noisy2');
  }
});

test('a core that is booked in full meets every deadline, whatever the periods', async () => {
  const vms = crowd(4, { ...BUSY, latencySensitive: true });
  const { vms: used, workloads } = await runWith(vms, {
    workload: PING,
    reserved: '100%',
    period: '50ms',
    latencyPeriod: '7ms',
  });
  for (const name of Object.keys(used)) near(used[name].cpuPercent, 25, 0.3, name);
  // The slice may come first in one period and last in the next. The wire adds 0.1 ms.
  const { max } = workloads.probe.rttMs;
  assert.ok(max > 7 - 1.75 && max < 2 * (7 - 1.75) + 0.2, `a wait of ${max} ms`);
});

test('with equal periods a VM waits for all the others, and in extra time only for their quanta', async () => {
  const longest = async (options) =>
    (await runWith(crowd(4), { workload: PING, ...options })).workloads.probe.rttMs.max;
  near(await longest({ extratime: false }), 100 - 95 / 4, 0.5);
  // Less than a quantum before each period's start is left idle.
  const quanta = await longest({ reserved: '0%' });
  assert.ok(quanta > 1.5 && quanta < 2.2, `a wait of ${quanta} ms`);
});

test('a cap is a reservation, whatever the weights, and no more on an idle core', async () => {
  const capped = { ...BUSY, cap: '40%', weight: 1 };
  for (const count of [1, 5]) near((await runWith(crowd(count, capped))).vms.web.cpuPercent, 40, 0.1);
  const { vms } = await runWith({ vm: { count: 2, ...BUSY, cap: '80%' } });
  near(vms.vm2.cpuPercent, 50, 0.1, 'a cap on an overbooked core');
});

test('a VM that sleeps forfeits the rest of its slice, unless it wakes after its deadline', async () => {
  const rtt = async (interval) => {
    const workload = { type: 'ping', interval };
    const vms = { web: { latencySensitive: true }, hog: { ...BUSY, cap: '90%' } };
    return (await runWith(vms, { workload, period: '1s' })).workloads.probe.rttMs;
  };
  assert.ok((await rtt('23.017ms')).p90 < 0.2);
  // Probes that come every 1.3 ms wait for the next period, which is half of 10 ms on average.
  near((await rtt('1.3017ms')).p50, 5, 1);
});

test('vCPUs never move, so a core may idle beside a crowded one', async () => {
  const { vms, hosts } = await runWith({ a: BUSY, b: {}, c: BUSY }, { cores: 2 });
  near(vms.a.cpuPercent + vms.c.cpuPercent, 100, 0.6);
  assert.is(hosts.xen.migrations, 0);
});

test.run();
