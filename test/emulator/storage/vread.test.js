import { loadScenario, parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { conduct } from '#emulator/run/conductor';
import { EmbeddedCluster } from '#emulator/run/embedded';
import { compiledOf } from '#services/runner/scenario';
import { cluster, cut, kvm, MIB, modelled, reading, WAYS, writing } from '../../support/hdfs.js';
import { BUSY, near } from '../../support/scenarios.js';

const on = (datanodes, size = '16MiB') => ({ blockSize: '8MiB', files: { '/f': { size, datanodes } } });
const READ = { read: reading('/f') };

/** vRead's throughput over vanilla's, in the shipped scenario. */
async function gain(set, suffix = '') {
  const variants = [`vanilla${suffix}`, `vread${suffix}`];
  const { runs } = await run(
    await loadScenario('local-read', { variants, set: { 'hdfs.files./data/near.size': '64MiB', ...set } }),
  );
  return runs[1].workloads.read.throughputMBps / runs[0].workloads.read.throughputMBps;
}

test('a co-located read makes 5 copies, and 2 with vRead, and the hosts have charged just those', async () => {
  for (const [way, copies] of [
    ['vanilla', 5],
    ['rdma', 2],
  ]) {
    const { workloads, hosts } = await modelled({ ...on(['dn1']), ...WAYS[way] }, READ);
    assert.is(workloads.read.copiesPerByte, copies);
    const charged = Object.values(hosts.kvm1.copiedBytes).reduce((sum, bytes) => sum + bytes);
    // Headers, checksums and ACKs are copied too.
    near(charged / (16 * MIB), copies, 0.04 * copies, way);
  }
});

test("vRead leaves the datanode's VM asleep, and saves CPU on both sides", async () => {
  const [vanilla, vread] = [await modelled(on(['dn1']), READ), await modelled({ ...on(['dn1']), read: 'vread' }, READ)];
  assert.equal(vread.workloads.read.bytesVia, { vread: 16 * MIB, datanode: 0, shortCircuit: 0 });
  assert.ok(vread.vms.dn1.cpuMs.guest < 0.01 * vanilla.vms.dn1.cpuMs.guest);
  for (const vm of ['client', 'dn1']) assert.ok(vread.vms[vm].cpuMs.total < 0.7 * vanilla.vms[vm].cpuMs.total, vm);
});

test("vRead's gain grows on a slower CPU, with busy neighbours and on a re-read", async () => {
  const at = (frequency) => gain({ 'hosts.kvm.frequency': frequency });
  const [fast, plain, slow] = [await at('3.2GHz'), await at('2GHz'), await at('1.6GHz')];
  assert.ok(fast >= 1 && plain > fast + 0.05 && slow > plain + 0.05, `${fast} ${plain} ${slow}`);
  assert.ok((await gain({}, '-busy')) > plain + 0.05);
  assert.ok((await gain({ 'workloads.read.mode': 'reread' })) > plain + 0.05);
});

test('between hosts, RDMA costs less CPU than TCP, and TCP less than the datanode', async () => {
  const runs = [];
  for (const way of ['rdma', 'tcp', 'vanilla']) runs.push(await modelled({ ...on(['dn2']), ...WAYS[way] }, READ));
  for (const host of ['kvm1', 'kvm2']) {
    const [rdma, tcp, vanilla] = runs.map(({ hosts }) => hosts[host].cpuMs.total);
    assert.ok(rdma < tcp && tcp < vanilla, `${host}: ${rdma} ${tcp} ${vanilla}`);
  }
});

test("a host's work for vRead over TCP is all booked to the VMs that it is for", async () => {
  const { vms, hosts } = await modelled({ ...on(['dn2']), ...WAYS.tcp }, READ);
  near(vms.client.cpuMs.vreadNet, hosts.kvm1.cpuMs.vreadNet, 0.1);
  near(vms.dn2.cpuMs.vreadNet, hosts.kvm2.cpuMs.vreadNet, 0.1);
  for (const vm of ['client', 'dn2']) assert.is(vms[vm].copiedBytes.vreadNet, 16 * MIB);
});

test("Xen's driver domain has a category, with its one copy of what a VM receives", async () => {
  const xen = { cores: 2, vms: { client: {}, dn1: {} } };
  const { vms, hosts, measuredMs } = await modelled({ ...on(['dn1']), datanodes: ['dn1'] }, READ, { hosts: { xen } });
  near(vms.client.copiedBytes.driverDomain / (16 * MIB), (1514 / 1448) * (516 / 512), 0.01);
  near(hosts.xen.cpuMs.driverDomain, (hosts.xen.driverDomainPercent * measuredMs) / 100, 0.01);
});

test('RDMA fills a slow link, less its headers', async () => {
  const { workloads } = await modelled(
    { ...on(['dn2']), read: 'vread' },
    { read: reading('/f', { request: '8MiB' }) },
    { network: { rate: '100mbit' } },
  );
  // 1024 bytes take 1106 on the wire, and each 512 have a checksum of 4.
  near(workloads.read.throughputMBps, 12.5 * (1024 / 1106) * (512 / 516), 0.1);
});

test('a write costs no more with vRead', async () => {
  const write = { write: writing('/out', '16MiB') };
  const [vanilla, vread] = [
    await modelled(on(['dn1']), write),
    await modelled({ ...on(['dn1']), read: 'vread' }, write),
  ];
  const cpuMs = ({ hosts }) => Object.values(hosts).reduce((sum, host) => sum + host.cpuMs.total, 0);
  near(vread.workloads.write.throughputMBps / vanilla.workloads.write.throughputMBps, 1, 0.01);
  near(cpuMs(vread) / cpuMs(vanilla), 1, 0.01);
  assert.ok(vread.vms.dn2.cpuMs.vreadDaemon > 0, 'the daemon was told of the blocks');
});

test('a full ring holds the daemon back, and bounds what another host may send ahead', async () => {
  const through = async (datanode, slots, rest) => {
    const hdfs = { ...on([datanode]), read: 'vread', ring: { slots } };
    const result = await modelled(hdfs, { read: reading('/f', { mode: 'reread', request: '2MiB' }) }, rest);
    assert.is(result.workloads.read.bytesVia.vread, 16 * MIB);
    return result;
  };
  assert.is((await through('dn1', 1024)).hdfs.ringStalls, 0);
  assert.ok((await through('dn1', 32)).hdfs.ringStalls > 50);
  // 128 KiB in each round trip of 20 ms.
  const far = await through('dn2', 32, { network: { netem: 'delay 10ms' } });
  near(far.workloads.read.throughputMBps, 6.55, 0.3);
});

test("a new block is invisible until the namenode's notice has come, and the datanode serves it meanwhile", async () => {
  const hosts = { master: {}, kvm1: kvm({ client: {} }), kvm2: kvm({ dn2: {} }) };
  // The handshake, the first heartbeat and addBlock are over by 1.1 s. The notice then takes 0.4 s more.
  const network = { links: [{ from: 'master', to: 'kvm2', netem: 'delay 400ms' }] };
  const { workloads } = await modelled(
    { namenode: 'master', datanodes: ['dn2'], read: 'vread' },
    {
      write: writing('/new', '100KiB', { start: '1s' }),
      early: reading('/new', { start: '1.2s' }),
      late: reading('/new', { start: '1.6s' }),
    },
    { hosts, network },
  );
  assert.equal([workloads.early.bytesVia.datanode, workloads.early.fallbacks], [102_400, 1]);
  assert.equal([workloads.late.bytesVia.vread, workloads.late.fallbacks], [102_400, 0]);
});

test('with a host cut off, vRead falls back, the datanode fails too, and the next replica serves', async () => {
  for (const way of ['rdma', 'tcp']) {
    const hdfs = { ...on(['dn2', 'dn3']), ...WAYS[way], timeout: '1s' };
    const { workloads, warnings } = await modelled(hdfs, READ, { network: cut(['kvm1', 'kvm2']) });
    const { completed, bytesVia, fallbacks, failovers } = workloads.read;
    assert.equal([completed, bytesVia.vread, fallbacks, failovers], [true, 16 * MIB, 1, 1]);
    assert.match(warnings[0], /blk_\d+ on dn2: the connection timed out/);
  }
});

test("vPipe takes the transfer off the datanode's vCPU, so its busy neighbours no longer hold it up", async () => {
  const pinned = { ...BUSY, affinity: [0] };
  const hosts = { kvm1: kvm({ client: {} }), kvm2: kvm({ dn2: pinned, noisy: { count: 3, ...pinned } }) };
  const read = (way) =>
    modelled({ ...on(['dn2'], '64MiB'), datanodes: ['dn2'], blockSize: '64MiB', capacity: '1GiB', read: way }, READ, {
      hosts,
    });
  const [vanilla, vpipe] = [await read('vanilla'), await read('vpipe')];
  assert.ok(vpipe.workloads.read.throughputMBps > 2 * vanilla.workloads.read.throughputMBps);
  // Only the client's side still copies: into its RX ring, and out of its socket.
  assert.equal([vanilla.workloads.read.copiesPerByte, vpipe.workloads.read.copiesPerByte], [4, 2]);
  // Each of 1024 packets is at least two sends of 2800 cycles.
  assert.ok(vpipe.vms.dn2.copiedBytes.virtioCopy < 10_000 && vpipe.vms.dn2.cpuMs.vpipe > (1024 * 2 * 2800) / 2e6);
});

test('a daemon also runs beside Xen and on bare metal', async () => {
  const hosts = { client: {}, xen: { vms: { dn1: BUSY, noisy: { count: 3, ...BUSY } } } };
  const rate = async (read) =>
    (await modelled({ ...on(['dn1']), datanodes: ['dn1'], read }, READ, { hosts })).workloads.read.throughputMBps;
  // The datanode has a quarter of a core, and the daemon does not need it.
  assert.ok((await rate('vread')) > 1.5 * (await rate('vanilla')));
});

test('snapshots change nothing, and a run that ends in the middle of its transfers still lands', async () => {
  for (const way of Object.values(WAYS)) {
    const workloads = { read: reading('/f', { repeat: true }), write: writing('/out', '40MiB') };
    const hdfs = { ...on(['dn2']), ...way, payload: 'synthetic', heartbeat: '1ms' };
    const { plans, registry } = compiledOf(parseScenario(cluster(hdfs, workloads, { duration: '55ms' })));
    const [plain, watched] = await Promise.all(
      [false, true].map(async (watching) => {
        const hosts = new EmbeddedCluster(plans[0], registry);
        let checkpoints = 0;
        const checkpoint = () => {
          checkpoints++;
          if (watching) hosts.snapshot();
        };
        const result = await conduct(plans[0], registry, hosts, { stopping: false, checkpoint });
        assert.ok(checkpoints < 12, 'landing takes no more than a few checkpoints');
        return result;
      }),
    );
    assert.equal(watched, plain);
    assert.equal([plain.frames.inFlight, plain.workloads.write.completed], [0, false]);
  }
});

test.run();
