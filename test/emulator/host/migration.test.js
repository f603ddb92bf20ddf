import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describePlan } from '#emulator/scenario/describe';
import { compiledOf } from '#services/runner/scenario';
import { cluster, kvm, MIB, modelled, reading } from '../../support/hdfs.js';
import { BUSY, near, runOne } from '../../support/scenarios.js';

const SMALL = { memory: '1MiB', dirty: '0bit' };
const move = (at, to, rest = {}) => ({ at, to, vms: { web: SMALL }, ...rest });
const PROBE = { probe: { type: 'ping', from: 'client', to: 'web', interval: '10ms' } };
const FAR = { between: ['client', 'new'], netem: 'delay 5ms' };

const moving = (migrations, workloads = PROBE, rest = {}) => ({
  duration: '1s',
  hosts: { client: {}, old: kvm({ web: {} }), new: kvm({}) },
  workloads,
  migrations,
  ...rest,
});

test('a connection lasts through moves there, on and back, in both directions and over both transports', async () => {
  const bulk = (from, to) => ({ type: 'tcp', from, to, size: '6MB' });
  const { workloads, migrations, frames, vms } = await runOne(
    moving(
      [move('10ms', 'new'), move('300ms', 'third', { transport: 'rdma' }), move('300ms', 'old')],
      { up: bulk('client', 'web'), down: bulk('web', 'client') },
      { duration: '10s', hosts: { client: { rate: '100mbit' }, old: kvm({ web: {} }), new: kvm({}), third: kvm({}) } },
    ),
  );
  for (const { completed, bytes } of Object.values(workloads)) assert.equal([completed, bytes], [true, 6e6]);
  assert.equal([...migrations.map(({ completed }) => completed), frames.inFlight], [true, true, true, 0]);
  for (const name of ['web', 'web@new']) assert.ok(vms[name].cpuPercent > 0, name);
});

test("after the move, frames take the new host's link, and only those of the downtime are lost", async () => {
  // Half of the memory changes in each round, so there is always some left.
  const vms = { web: { memory: '8MiB', dirty: '470mbit' } };
  const probe = { ...PROBE.probe, interval: '1ms' };
  const { workloads, migrations } = await runOne(
    moving([move('400ms', 'new', { vms })], { probe }, { network: { links: [FAR] } }),
  );
  const { rttMs, sent, received } = workloads.probe;
  const { downtimeMs } = migrations[0].vms.web;
  assert.ok(rttMs.min < 0.2 && downtimeMs > 10 && downtimeMs < 30);
  near(rttMs.p90, 10, 0.1);
  // The new host's notice takes 5 ms, but the old host answers the next ping with one.
  near(sent - received, downtimeMs + 1, 1.5);
});

test("a thread goes on at the new host's frequency, and shares its cores", async () => {
  const rate = async (host, migrations) => {
    const hosts = { old: kvm({ web: {} }), new: host };
    const workloads = { sweep: { type: 'memory', vm: 'web' } };
    return (await runOne(moving(migrations, workloads, { hosts, duration: '2s' }))).workloads.sweep.throughputMBps;
  };
  const home = await rate(kvm({ idle: {} }), []);
  // It spends half of the time in each place.
  near((await rate(kvm({}, { frequency: '4GHz' }), [move('1s', 'new')])) / home, 1.5, 0.02);
  near((await rate(kvm({ rival: BUSY }, { cores: 1 }), [move('1s', 'new')])) / home, 0.75, 0.1);
});

test('the limit on its rate sets how long a move takes', async () => {
  const { migrations } = await runOne(moving([move('0s', 'new', { rate: '20mbit' })]));
  // The last packet of 64 KiB does not wait for its own time.
  near(migrations[0].durationMs, ((15 / 16) * MIB * 8) / 20e3, 2);
});

test('a host that missed the notice is told by the old host, and faults on the network follow the VM', async () => {
  const lost = async (fault) =>
    (await runOne(moving([move('100ms', 'new')], PROBE, { faults: [{ type: 'partition', ...fault }] }))).workloads.probe
      .lossPercent;
  // Just the first ping after the move goes astray, though the new host is heard again only later.
  near(await lost({ at: '100ms', for: '15ms', from: 'new', to: 'client' }), 1, 1);
  near(await lost({ at: '500ms', between: ['client', 'web'] }), 50, 2);
  near(await lost({ at: '500ms', between: ['client', 'new'] }), 50, 2);
  near(await lost({ at: '500ms', between: ['client', 'old'] }), 0, 2);
});

test("a VM shares the fate of the host that it is on, and runs on where it was if the other's fails", async () => {
  // This much is still to copy when it stops, at 70 ms. That takes 17 ms more.
  const vms = { web: { memory: '8MiB', dirty: '240mbit' } };
  const crashing = (target, at) =>
    runOne(moving([move('0s', 'new', { vms, timeout: '100ms' })], PROBE, { faults: [{ type: 'crash', target, at }] }));
  near((await crashing('old', '500ms')).workloads.probe.lossPercent, 2, 2);
  near((await crashing('new', '500ms')).workloads.probe.lossPercent, 52, 2);
  for (const [at, lostPercent] of Object.entries({ '30ms': 0, '80ms': 11 })) {
    const { workloads, warnings, frames, vms: usage } = await crashing('new', at);
    near(workloads.probe.lossPercent, lostPercent, 2, at);
    assert.equal(
      [warnings, frames.inFlight, usage['web@new'].cpuPercent],
      [['the migration of web did not finish: the connection timed out.'], 0, 0],
    );
  }
  const flood = { type: 'udp', from: 'client', to: 'web', rate: '100mbit' };
  const cutShort = await runOne(moving([move('0s', 'new', { vms })], { flood }, { duration: '80ms' }));
  assert.equal([cutShort.frames.inFlight, cutShort.migrations[0].completed], [0, false]);
});

test('a short crash at either end loses what was copied, over both transports', async () => {
  const vms = { web: { memory: '4MiB' } };
  for (const transport of ['tcp', 'rdma']) {
    for (const target of ['old', 'new']) {
      const faults = [{ type: 'crash', target, at: '15ms', for: '10ms' }];
      const { migrations, workloads } = await runOne(
        moving([move('0s', 'new', { vms, transport, timeout: '500ms' })], PROBE, { faults }),
      );
      assert.match(migrations[0].vms.web.error ?? '', /crash|reset|timed out/, `${transport} ${target}`);
      near(workloads.probe.lossPercent, 0, 1);
    }
  }
});

test('a move waits for an earlier entry that has not yet come to its VM', async () => {
  const hosts = { client: {}, old: kvm({ web: {}, db: {} }), new: kvm({}) };
  const both = { vms: { db: { memory: '4MiB' }, web: SMALL } };
  const { migrations, workloads, warnings } = await runOne(
    moving([move('0s', 'new', both), move('10ms', 'old')], PROBE, { hosts, network: { links: [FAR] } }),
  );
  assert.equal([...migrations.map(({ completed }) => completed), warnings], [true, true, []]);
  assert.ok(workloads.probe.rttMs.p90 < 1, 'it is back on the near host');
});

test("a reader that moves to its data's host goes on through that host's daemon", async () => {
  const hdfs = { read: 'vread', blockSize: '16MiB', files: { '/f': { size: '32MiB', datanodes: ['dn2'] } } };
  const migrations = [{ at: '10ms', to: 'kvm2', vms: { client: SMALL } }];
  const { workloads, vms } = await modelled(hdfs, { read: reading('/f') }, { migrations });
  assert.equal([workloads.read.bytesVia.vread, workloads.read.fallbacks], [32 * MIB, 0]);
  // The disk gives 5 MB in 10 ms, and the block that was open then is not finished by the old way.
  const [before, after] = ['client', 'client@kvm2'].map((name) => vms[name].copiedBytes.vreadCopy / MIB);
  assert.ok(before > 3 && before < 8 && before + after === 32, `${before} ${after}`);
  assert.ok(vms.client.cpuMs.rdma > 0 && vms['client@kvm2'].cpuMs.rdma === 0);
});

/** `a` and `b` talk a hundred times as often as `b` and `c`. */
function tiers(order, memory = {}) {
  const ping = (from, to, interval) => ({ type: 'ping', from, to, interval });
  const vms = Object.fromEntries(['a', 'c', 'b'].map((vm) => [vm, { ...SMALL, memory: memory[vm] ?? '2MiB' }]));
  return moving(
    [{ at: '200ms', to: 'new', vms, order, rate: '100mbit' }],
    { often: ping('a', 'b', '1ms'), seldom: ping('b', 'c', '100ms') },
    { hosts: { old: kvm({ a: {}, b: {}, c: {} }), new: kvm({}) }, network: { netem: 'delay 2ms' } },
  );
}

test('vHaul keeps the tiers that talk together, and parts them while the smaller one moves', async () => {
  const [picked, listed] = [await runOne(tiers('vhaul', { a: '1MiB' })), await runOne(tiers('listed', { a: '1MiB' }))];
  const { order, traffic } = picked.migrations[0];
  assert.equal([order, listed.migrations[0].order.join('')], [['c', 'b', 'a'], 'acb']);
  // 200 echoes of 98 bytes each way.
  assert.equal(traffic['a<->b'], { bytes: 400 * 98, turns: 400 });
  // They are apart for 1 MiB at 100 Mbit/s in place of 4 MiB.
  near(listed.workloads.often.rttMs.mean / picked.workloads.often.rttMs.mean, 4, 0.8);
  assert.equal((await runOne(tiers('vhaul', { b: '1MiB' }))).migrations[0].order, ['a', 'b', 'c']);
});

test('the resolved scenario gives the same run, and what cannot work is refused', async () => {
  const scenario = { ...tiers(['b', 'a', 'c']), warmup: '10ms', expect: ['migrations.0.vms.a.completed == true'] };
  const { plans, registry } = compiledOf(parseScenario(scenario));
  const result = await runOne(scenario);
  assert.equal([await runOne(describePlan(plans[0], registry)), result.expectations[0].passed], [result, true]);
  for (const [set, message] of [
    [{ 'migrations.0.order': ['a', 'b', 'b'] }, /name each of the VMs once/],
    [{ 'migrations.0.order': 'vhaul', 'migrations.0.at': '0s' }, /measures the traffic until then/],
    [{ 'migrations.0.order': 'listed', 'migrations.0.vms.d': {} }, /unknown VM "d"/],
    [{ 'migrations.0.vms': {} }, /name at least one/],
    [{ 'migrations.0.to': 'old' }, /b is on old already/],
    [{ 'migrations.0.to': 'nwe' }, /did you mean "new"/],
    [{ 'migrations.0.at': '1s' }, /would never happen/],
    [{ 'hosts.old.scheduler': 'credit' }, /both hosts must be KVM hosts/],
    [{ clock: 'real', 'hosts.new.vms.real': { guest: 'linux' } }, /a host with a Linux guest/],
    [{ faults: [{ type: 'crash', target: 'a', at: '0s' }] }, /a crash fault cannot follow it/],
  ])
    assert.throws(() => parseScenario(scenario, { set }), message, String(message));
  const datanode = { migrations: [{ at: '0s', to: 'kvm1', vms: { dn2: {} } }] };
  assert.throws(() => parseScenario(cluster({}, {}, datanode)), /needs its image on shared storage/);
});

test.run();
