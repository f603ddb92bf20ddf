import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cluster, MIB, reading, seeded, sha256, WAYS } from '../../support/hdfs.js';
import { testIf, which } from '../../support/needs.js';
import { near, runOne } from '../../support/scenarios.js';

const imageTest = testIf(which('debugfs'), 'apt-get install e2fsprogs');
const HASH = sha256(seeded('/f', 8 * MIB));

async function read(way, datanodes, faults, hdfs = {}) {
  const files = { '/f': { size: '8MiB', datanodes, replication: datanodes.length } };
  const settings = { files, blockSize: '4MiB', timeout: '1s', ...way, ...hdfs };
  const run = await runOne(cluster(settings, { read: reading('/f', { request: '64KiB' }) }, { faults }));
  return run.workloads.read;
}

const death = (target) => ({ type: 'crash', target, at: '5ms' });

imageTest("a host's death in mid-read costs a failover, and the death of the last replica fails the read", async () => {
  for (const [name, way] of Object.entries(WAYS)) {
    const spared = await read(way, ['dn2', 'dn3'], [death('kvm2')]);
    assert.equal([spared.sha256, spared.failovers], [HASH, 1], name);
    const lost = await read(way, ['dn2', 'dn3'], [death('kvm2'), death('kvm3')]);
    assert.equal([lost.completed, lost.sha256, lost.bytes > 0], [false, null, true], name);
    assert.match(lost.error, /could not read blk_\d+ of \/f: dn2: .*timed out.*; dn3: .*timed out/);
  }
});

imageTest('a corrupt block is caught by its checksum, and another replica serves', async () => {
  const fault = { type: 'corrupt-block', datanode: 'dn2', block: 1, offset: '100000B' };
  for (const [name, way] of Object.entries(WAYS)) {
    const spared = await read(way, ['dn2', 'dn3'], [fault]);
    assert.equal([spared.sha256, spared.failovers], [HASH, 1], name);
  }
  for (const payload of ['real', 'synthetic']) {
    const lost = await read(WAYS.rdma, ['dn2'], [fault], { payload });
    assert.match(lost.error, /could not read blk_\d+ .*checksum/);
    assert.is(lost.bytes, 4 * MIB + 65536);
  }
});

imageTest("when either host's daemon crashes, the rest comes from the datanode", async () => {
  for (const host of ['kvm1', 'kvm2']) {
    const { sha256, bytesVia, failovers } = await read(WAYS.rdma, ['dn2'], [{ type: 'vread-crash', host, at: '5ms' }]);
    assert.equal([sha256, failovers, bytesVia.vread > 0, bytesVia.datanode >= 4 * MIB], [HASH, 0, true, true], host);
  }
});

test('a datanode serves again after its restart', async () => {
  const hdfs = { payload: 'synthetic', files: { '/f': { size: '1MiB', datanodes: ['dn2'] } } };
  for (const target of ['dn2', 'kvm2']) {
    for (const way of Object.values(WAYS)) {
      const faults = [{ type: 'restart', target, at: '10ms', for: '1s' }];
      const run = await runOne(cluster({ ...hdfs, ...way }, { read: reading('/f', { start: '2s' }) }, { faults }));
      assert.equal([run.workloads.read.completed, run.workloads.read.fallbacks], [true, 0]);
    }
  }
});

test('a slow disk holds a reader to its rate', async () => {
  const { faults } = await runOne({
    duration: '6s',
    hosts: { box: {} },
    workloads: { read: { type: 'disk', vm: 'box', mode: 'read', record: '64KiB' } },
    faults: [{ type: 'slow-disk', host: 'box', rate: '10mbps', at: '2s', for: '2s' }],
  });
  const { before, during, after } = faults[0].workloads.read;
  near(during.throughputMbit, 80, 3);
  near(after.throughputMbit, before.throughputMbit, 20);
});

test.run();
