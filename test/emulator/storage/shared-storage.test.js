import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describePlan } from '#emulator/scenario/describe';
import { compiledOf } from '#services/runner/scenario';
import { cluster, cut, IDLING, kvm, MIB, modelled, reading, WITH_FILER, writing } from '../../support/hdfs.js';
import { BUSY, near, runOne } from '../../support/scenarios.js';

const SHARED = { storage: 'filer', blockSize: '8MiB' };
const FILE = { files: { '/f': { size: '16MiB', datanodes: ['dn2'] } } };
const moving = (rest) => ({ ...SHARED, migrations: [{ at: '0s', vm: 'dn2', to: 'kvm1', memory: '8MiB', ...rest }] });

test('the write shortcut sends a block to the storage once and not three times, and spares the later datanodes', async () => {
  // The server's link takes three senders at once, so that no frame is sent twice.
  const hosts = { ...WITH_FILER.hosts, filer: { ...WITH_FILER.hosts.filer, rate: '40gbit' } };
  const write = (way) => modelled({ ...SHARED, write: way }, { write: writing('/out', '16MiB') }, { hosts });
  const [vanilla, shortcut] = [await write('vanilla'), await write('shortcut')];
  for (const { workloads, hdfs } of [vanilla, shortcut])
    assert.equal([workloads.write.replicas, hdfs.missingBlocks], [3, 0]);
  // A frame of the wire has 1448 bytes of TCP's or 1024 of RDMA's. The first datanode is on the writer's host, where
  // segments are large and few. Those and the ACKs add up to a sixth.
  const [tcp, rdma] = [(16 * MIB) / 1448, (16 * MIB) / 1024];
  near(shortcut.frames.sent / rdma, 1.08, 0.08);
  near(vanilla.frames.sent / (2 * tcp + 3 * rdma), 1.08, 0.08);
  for (const vm of ['dn2', 'dn3']) assert.ok(shortcut.vms[vm].cpuMs.total < 0.02 * vanilla.vms[vm].cpuMs.total, vm);
});

test("behind a storage server's slow link, the shortcut writes three times as fast", async () => {
  const hosts = { ...WITH_FILER.hosts, filer: { ...WITH_FILER.hosts.filer, rate: '400mbit' } };
  const rate = async (write) =>
    (await modelled({ ...SHARED, write, transport: 'tcp' }, { write: writing('/out', '16MiB') }, { hosts })).workloads
      .write.throughputMBps;
  near((await rate('shortcut')) / (await rate('vanilla')), 3, 0.3);
});

test('pre-copy follows the geometric series of its dirty rate, and stops the VM only for the last of it', async () => {
  const { hdfs } = await modelled(
    moving({ memory: '16MiB', dirty: '46mbit' }),
    { idle: IDLING },
    { ...WITH_FILER, duration: '5s', network: { rate: '100mbit' } },
  );
  // RDMA carries 11.5 MB/s here, so each round is half of the one before: 1460 ms, 730, and on to 23 ms after six.
  const { completed, rounds, bytes, durationMs, downtimeMs } = hdfs.migrations.dn2;
  assert.equal([completed, rounds], [true, 6]);
  near(bytes / (16 * MIB), 2 - 1 / 64, 0.02);
  near(durationMs, 2900, 50);
  // Rounding each round up to pages adds a little.
  assert.ok(downtimeMs > 23 && downtimeMs < 27, String(downtimeMs));
});

test("a VM's load leaves one host and comes to the other", async () => {
  const hosts = { ...WITH_FILER.hosts, kvm2: kvm({ dn2: BUSY }) };
  const { vms, frames } = await modelled(moving({ at: '1s' }), { idle: IDLING }, { hosts, duration: '4s' });
  near(vms.dn2.cpuPercent, 25, 1);
  near(vms['dn2@kvm1'].cpuPercent, 75, 1);
  assert.is(frames.inFlight, 0);
});

test('reads go on through a migration, and afterwards nothing passes the old host', async () => {
  for (const read of ['vanilla', 'vread']) {
    const workloads = { during: reading('/f'), after: reading('/f', { start: '2s' }) };
    const run = (chosen) => modelled({ ...moving(), ...FILE, read }, chosen, WITH_FILER);
    const [one, both] = [await run({ during: workloads.during }), await run(workloads)];
    assert.ok(both.hdfs.migrations.dn2.durationMs < (16 * MIB) / 1e3 / both.workloads.during.throughputMBps);
    for (const { completed, failovers, fallbacks } of Object.values(both.workloads))
      assert.equal([completed, failovers, fallbacks], [true, 0, 0]);
    assert.ok(one.hosts.kvm2.cpuMs.rdma > 0.1);
    near(both.hosts.kvm2.cpuMs.total, one.hosts.kvm2.cpuMs.total, 0.1, read);
  }
});

test('a migration that cannot reach its host leaves the VM running, and says so', async () => {
  const { workloads, warnings } = await modelled(
    { ...moving({ to: 'kvm3' }), ...FILE, timeout: '1s' },
    { read: reading('/f', { start: '2s' }) },
    { ...WITH_FILER, network: cut(['kvm2', 'kvm3']) },
  );
  assert.equal(
    [workloads.read.completed, warnings],
    [true, ['the migration of dn2 did not finish: the connection timed out.']],
  );
});

test('the resolved scenario gives the same run, and what cannot work is refused', async () => {
  const scenario = cluster(
    { ...moving(), ...FILE, payload: 'synthetic' },
    { read: reading('/f') },
    { ...WITH_FILER, warmup: '1s' },
  );
  const { plans, registry } = compiledOf(parseScenario(scenario));
  assert.equal(await runOne(describePlan(plans[0], registry)), await runOne(scenario));
  for (const [set, message] of [
    [{ 'hdfs.storage': 'kvm1' }, /name a bare host/],
    [{ 'hdfs.read': 'vpipe' }, /remove hdfs.storage/],
    [{ 'hdfs.migrations.0.vm': 'filer' }, /is a bare host/],
    [{ 'hdfs.migrations.0.to': 'kvm2' }, /on kvm2 already/],
    [{ 'hdfs.migrations.0.to': 'filer' }, /both hosts must be KVM hosts/],
  ])
    assert.throws(() => parseScenario(scenario, { set }), message, String(message));
  assert.throws(() => parseScenario(cluster({ write: 'shortcut' })), /needs the images on shared storage/);
});

test.run();
