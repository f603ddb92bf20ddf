import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RandomStream } from '#emulator/engine/random';
import { describePlan } from '#emulator/scenario/describe';
import { chooseTargets } from '#emulator/storage/hdfs/placement';
import { compiledOf } from '#services/runner/scenario';
import { cluster, cut, IDLING, MIB, modelled, reading, writing } from '../../support/hdfs.js';
import { near, runOne } from '../../support/scenarios.js';

const file = (rest = {}) => ({ files: { '/f': { size: '1MiB', ...rest } } });

test("HVE's placement starts beside the writer, gives no host two replicas, and spreads the rest evenly", () => {
  const nodes = ['a1', 'a2', 'b1', 'b2', 'c1', 'd1'].map((name) => ({ name, host: name[0] }));
  const random = new RandomStream(1, 'test');
  const choose = (name, count) => chooseTargets(nodes, count, random, { writer: { name, host: name[0] } });
  const seconds = { b1: 0, b2: 0, c1: 0, d1: 0 };
  for (let round = 0; round < 2000; round++) {
    const targets = choose('a2', 3);
    assert.equal([targets[0].name, new Set(targets.map(({ host }) => host)).size], ['a2', 3]);
    assert.is(choose('b-client', 1)[0].host, 'b');
    seconds[targets[1].name]++;
  }
  for (const count of Object.values(seconds)) near(count, 500, 80);
  assert.is(choose('a1', 6).length, 4);
});

test('a reader takes the replica in its VM, then that on its host, then any other', async () => {
  const served = async (vm, datanodes) => {
    const { vms } = await modelled(file({ datanodes }), { read: reading('/f', { vm }) });
    return ['dn1', 'dn2', 'dn3'].filter((name) => vms[name].cpuMs.diskIo > 0);
  };
  assert.equal(await served('client', ['dn3', 'dn2', 'dn1']), ['dn1']);
  assert.equal(await served('dn2', ['dn3', 'dn2', 'dn1']), ['dn2']);
  assert.equal(await served('client', ['dn3', 'dn2']), ['dn3']);
});

test("a short-circuit read makes the 2 copies of a local file, and works only in the datanode's VM", async () => {
  const read = async (vm, shortCircuit) =>
    (await modelled({ ...file({ datanodes: ['dn1'] }), shortCircuit }, { read: reading('/f', { vm }) })).workloads.read;
  const inside = await read('dn1', true);
  assert.equal([inside.bytesVia.shortCircuit, inside.copiesPerByte], [MIB, 2]);
  assert.is((await read('dn1', false)).bytesVia.datanode, MIB);
  assert.is((await read('client', true)).bytesVia.datanode, MIB);
});

test('a first read runs at the rate of a slow disk, and a re-read leaves it alone', async () => {
  for (const read of ['vanilla', 'vread']) {
    const rate = async (mode) => {
      const scenario = cluster(
        { ...file({ size: '16MiB', datanodes: ['dn1'] }), blockSize: '16MiB', payload: 'synthetic', read },
        { read: reading('/f', { mode }) },
      );
      return (await runOne(scenario, { set: { 'hosts.kvm1.disk.rate': '50mbps' } })).workloads.read.throughputMBps;
    };
    near(await rate('sequential'), 50, 1, read);
    assert.ok((await rate('reread')) > 300, read);
  }
});

test('a pipeline sends a block over each link once, so three replicas take little longer than two', async () => {
  const write = (replication) =>
    modelled(
      { blockSize: '8MiB' },
      { write: writing('/out', '8MiB', { replication }) },
      { network: { rate: '100mbit' } },
    );
  const [two, three] = [(await write(2)).workloads.write, (await write(3)).workloads.write];
  assert.equal([two.replicas, three.replicas], [2, 3]);
  // TCP carries 11.8 MB/s here. Sending twice from one host would halve that.
  for (const { throughputMBps } of [two, three]) near(throughputMBps, 11.3, 0.5);
});

test('a write goes on without a datanode that is cut off, and the namenode has the replica made later', async () => {
  const { workloads, hdfs, warnings } = await modelled(
    { namenode: 'dn3', datanodes: ['dn1', 'dn2'], timeout: '1s', heartbeat: '500ms' },
    { write: writing('/out', '600KiB', { vm: 'dn3' }), idle: IDLING },
    { duration: '20s', network: cut(['kvm1', 'kvm2']) },
  );
  assert.equal([workloads.write.completed, workloads.write.replicas, workloads.write.failovers], [true, 1, 1]);
  assert.match(warnings[0], /blk_\d+ on dn\d: the pipeline broke/);
  // The two datanodes still cannot reach each other.
  assert.equal([hdfs.blocks, hdfs.underReplicatedBlocks, hdfs.missingBlocks], [3, 3, 0]);
});

test('a block whose first datanode fails is written again elsewhere', async () => {
  const { workloads, hdfs } = await modelled(
    { namenode: 'dn3', datanodes: ['dn2', 'dn3'], replication: 1, timeout: '1s' },
    { write: writing('/out', '4MiB') },
    { network: cut(['kvm1', 'kvm2']) },
  );
  assert.equal(
    [workloads.write.bytes, workloads.write.failovers, hdfs.blocks, hdfs.missingBlocks],
    [4 * MIB, 1, 16, 0],
  );
});

test("a silent datanode is dead after 630 s, and its blocks are then copied from the others'", async () => {
  const after = async (duration) =>
    (
      await modelled(
        file({ datanodes: ['dn1', 'dn2'] }),
        { idle: IDLING },
        { duration, network: cut(['kvm1', 'kvm2']) },
      )
    ).hdfs;
  const [before, later] = [await after('629s'), await after('645s')];
  assert.equal([before.deadDatanodes, before.recopiedBlocks], [0, 0]);
  assert.equal([later.deadDatanodes, later.recopiedBlocks, later.underReplicatedBlocks], [1, 4, 0]);
});

test('with no replica or no namenode in reach, a read fails and says why', async () => {
  const error = async (hdfs) => {
    const result = await modelled(
      { ...hdfs, timeout: '1s' },
      { read: reading('/f') },
      { network: cut(['kvm1', 'kvm2']) },
    );
    assert.equal([result.workloads.read.completed, result.warnings.length], [false, 1]);
    return result.workloads.read.error;
  };
  assert.match(
    await error(file({ datanodes: ['dn2'] })),
    /could not read blk_\d+ of \/f: dn2: the connection timed out/,
  );
  assert.match(await error({ ...file(), namenode: 'dn2' }), /the namenode on dn2 did not answer/);
});

test('rename and delete change what readers find, and nothing is overwritten', async () => {
  const step = (index, type, path, rest) => ({ type, vm: 'client', path, start: `${100 * index}ms`, ...rest });
  const { workloads, hdfs } = await modelled(
    { files: { '/f': { size: '1MiB' }, '/other': { size: '1B' } } },
    {
      onto: step(0, 'hdfs-rename', '/f', { to: '/other' }),
      over: step(0, 'hdfs-write', '/f', { size: '1B' }),
      rename: step(1, 'hdfs-rename', '/f', { to: '/"ü" \n g' }),
      old: step(2, 'hdfs-read', '/f'),
      renamed: step(2, 'hdfs-read', '/"ü" \n g'),
      beyond: step(2, 'hdfs-read', '/other', { size: '2B' }),
      remove: step(3, 'hdfs-delete', '/"ü" \n g'),
      removed: step(4, 'hdfs-read', '/"ü" \n g'),
    },
  );
  for (const name of ['onto', 'over']) assert.match(workloads[name].error, 'exists already');
  for (const name of ['old', 'removed']) assert.match(workloads[name].error, 'there is no file');
  assert.match(workloads.beyond.error, '/other has 1 bytes');
  assert.equal([workloads.renamed.bytes, hdfs.files, hdfs.blocks], [MIB, 1, 1]);
});

test('a write that fills the disks fails, and names the fix', async () => {
  const { workloads } = await modelled({ capacity: '16MiB', blockSize: '4MiB' }, { write: writing('/out', '32MiB') });
  assert.is(workloads.write.bytes, 12 * MIB);
  assert.match(workloads.write.error, 'raise hdfs.capacity');
});

test('a write that fails leaves no file and frees its space, and one that was refused takes nothing away', async () => {
  const { workloads, hdfs } = await modelled(
    { capacity: '16MiB', heartbeat: '100ms' },
    {
      large: writing('/out', '20MiB'),
      small: writing('/out', '1MiB', { start: '1s' }),
      rival: writing('/out', '1MiB', { start: '1001ms' }),
      read: reading('/out', { start: '2s' }),
    },
  );
  assert.equal(
    Object.values(workloads).map(({ completed }) => completed),
    [false, true, false, true],
  );
  assert.equal([workloads.read.bytes, hdfs.files, hdfs.blocks], [MIB, 1, 4]);
});

test('a writer that has lost the namenode removes its file once it is back', async () => {
  const faults = [{ at: '5ms', for: '3s', type: 'partition', between: ['kvm1', 'kvm2'] }];
  const files = async (duration) => {
    const hdfs = { namenode: 'dn2', datanodes: ['dn1'], timeout: '500ms', heartbeat: '100ms' };
    const run = await modelled(hdfs, { write: writing('/out', '16MiB'), idle: IDLING }, { faults, duration });
    assert.match(run.workloads.write.error, 'did not answer');
    return run.hdfs.files;
  };
  assert.equal([await files('2900ms'), await files('5s')], [1, 0]);
});

test('a repeating reader keeps to its rate', async () => {
  const { workloads } = await modelled(
    file(),
    { read: reading('/f', { repeat: true, rate: '8mbit', request: '64KiB' }) },
    { duration: '10s' },
  );
  near(workloads.read.throughputMBps, 1, 0.01);
  assert.equal([workloads.read.passes, workloads.read.completed], [9, true]);
});

test('the resolved scenario gives the same run', async () => {
  const scenario = cluster({ ...file(), payload: 'synthetic', read: 'vread' }, { read: reading('/f') });
  const { plans, registry } = compiledOf(parseScenario(scenario));
  assert.equal(await runOne(describePlan(plans[0], registry)), await runOne(scenario));
});

test('mistakes in the hdfs section name their key and the fix', () => {
  for (const [set, message] of [
    [{ 'hdfs.namenode': 'kvm1' }, /hdfs.namenode: "kvm1" runs VMs/],
    [{ 'hdfs.datanodes': ['dn1', 'dn1'] }, /there twice/],
    [{ 'hdfs.datanodes': [] }, /name at least one/],
    [{ 'hdfs.replication': 4 }, /give 3 or less/],
    [{ 'hdfs.blockSize': '1000B' }, /whole chunks of 512 bytes/],
    [{ 'hdfs.ring.slots': 4 }, /128KiB or more/],
    [{ 'hdfs.deadAfter': '1s' }, /twice the heartbeat/],
    [{ 'hdfs.files./f.datanodes': ['dn4'] }, /unknown datanode "dn4"/],
    [{ 'hdfs.files./f': {} }, /either a size or a source/],
    [{ 'hdfs.files./f': { source: 'no such file' } }, /there is no file ".*no such file"/],
    [{ 'hdfs.files./f': { source: '/' } }, /no regular file/],
    [{ 'hdfs.files./f.size': '100MiB' }, /set hdfs.capacity to 256MiB/],
    [{ 'hdfs.files.g': { size: '1B' } }, /starts with "\/"/],
    [{ 'workloads.read.path': '/g' }, /unknown file "\/g"/],
  ])
    assert.throws(() => parseScenario(cluster(file(), { read: reading('/f') }), { set }), message, String(message));
  assert.throws(() => parseScenario({ hosts: { client: {} }, workloads: { read: reading('/f') } }), /this needs HDFS/);
});

test.run();
