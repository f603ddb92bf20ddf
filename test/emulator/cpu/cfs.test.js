import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { kvm } from '../../support/hdfs.js';
import { BUSY, hosted, near, runOne } from '../../support/scenarios.js';

test('busy VMs share a core by their weights', async () => {
  const { vms } = await runOne(hosted(kvm({ a: BUSY, b: { ...BUSY, weight: 512 }, c: BUSY }, { cores: 1 })));
  for (const [name, percent] of Object.entries({ a: 25, b: 50, c: 25 })) near(vms[name].cpuPercent, percent, 0.5, name);
});

test('two tasks on one core change at the first tick after their slice of half the latency', async () => {
  const { hosts } = await runOne(hosted(kvm({ vm: { count: 2, ...BUSY } }, { cores: 1 })));
  // A slice of 3 ms ends at a tick of 4 ms. A task that is still the leftmost then, by a tie, runs on.
  assert.ok(hosts.xen.contextSwitches >= 30_000 / 8 && hosts.xen.contextSwitches <= 30_000 / 4 + 1);
});

test('no core idles while a task waits, and affinity holds', async () => {
  const pinned = { count: 2, ...BUSY, affinity: [0] };
  const { vms } = await runOne(hosted(kvm({ pinned, free: { count: 3, ...BUSY } })));
  for (const name of ['free1', 'free2', 'free3']) near(vms[name].cpuPercent, 100, 0.5, name);
  for (const name of ['pinned1', 'pinned2']) near(vms[name].cpuPercent, 50, 0.5, name);
});

test('a sleeper preempts busy neighbours, but a busy VM waits for its turn', async () => {
  const probe = async (web) => {
    const host = kvm({ web, noisy: { count: 3, ...BUSY } }, { cores: 1 });
    return (await runOne(hosted(host, { type: 'ping', interval: '53ms' }))).workloads.probe.rttMs;
  };
  assert.ok((await probe({})).p90 < 0.2);
  // Each of three others runs for one tick of 4 ms.
  const { mean, max } = await probe(BUSY);
  assert.ok(mean > 3 && max < 2 * 4 * 4, `${mean} ${max}`);
});

test('requests between two VMs slow down beside two neighbours, though the host is not overloaded', async () => {
  const exchange = (count) =>
    runOne({
      warmup: '2s',
      duration: '300ms',
      hosts: { host: kvm({ a: {}, b: {}, noisy: { count, load: '85%' } }) },
      workloads: { rr: { type: 'tcp-rr', from: 'a', to: 'b', request: '32KiB' } },
    });
  const [alone, crowded] = [await exchange(0), await exchange(2)];
  assert.ok(crowded.workloads.rr.transactionsPerSecond < 0.9 * alone.workloads.rr.transactionsPerSecond);
  assert.ok(crowded.hosts.host.cpuMs.total < 0.95 * 4 * 300);
  // Four threads that had a core each now take turns on two.
  assert.ok(crowded.hosts.host.migrations > 10 * alone.hosts.host.migrations);
});

test("vhost-net takes the guests' cores, and the categories add up to the time on them", async () => {
  const stream = { type: 'udp', rate: '200mbit' };
  const { vms, hosts, workloads } = await runOne(hosted(kvm({ web: BUSY }, { cores: 1 }), stream, { duration: '1s' }));
  const { guest, vhostNet, virtioCopy, total } = vms.web.cpuMs;
  near(total, 1000, 0.001);
  near(guest + vhostNet + virtioCopy, total, 0.001);
  near(guest, 10 * vms.web.cpuPercent, 0.001);
  // Each frame of 1512 bytes is copied once, at half a cycle for each byte.
  near(hosts.xen.copiedBytes.virtioCopy, 1512 * workloads.probe.received, 1512 * 20);
  near(virtioCopy, (hosts.xen.copiedBytes.virtioCopy * 0.5) / 2e6, 0.01);
});

test("the host's page cache serves what the guest's has had to drop", async () => {
  const reread = async (pageCache) => {
    const host = kvm({ web: { pageCache: '8MiB' } }, { pageCache, disk: { rate: '100mbps' } });
    const workloads = { file: { type: 'disk', vm: 'web', mode: 'reread', size: '32MiB' } };
    return (await runOne({ hosts: { host }, workloads })).workloads.file.throughputMBps;
  };
  near(await reread('8MiB'), 100, 2);
  assert.ok((await reread('64MiB')) > 400);
});

test("Xen's own settings are refused on a KVM host", () => {
  for (const web of [{ cap: '50%' }, { ackOffload: 'vsnoop' }, { sendOffload: 'vflood' }])
    assert.throws(() => parseScenario(hosted(kvm({ web }))), /only a Xen host has this/);
});

test.run();
