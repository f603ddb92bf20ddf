import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { across, BUSY, crowd, dropsOf, hosted, near, runOne } from '../../support/scenarios.js';

/** Payload's share of the wire: UDP 8, IP 20, Ethernet 14, check sequence 4, preamble 8 and gap 12. */
const GOODPUT = 1470 / 1536;
const udp = (from, to, rate) => ({ type: 'udp', from, to, rate });

test('a VM that waits 90 ms keeps what its ring and the backend queue hold', async () => {
  // 10,000 datagrams a second: 900 in each of the 100 waits.
  const stream = { type: 'udp', rate: '80mbit', size: '1000B' };
  for (const [ring, queue] of [
    [256, 32],
    [64, 0],
    [512, 100],
    [1024, 0],
  ]) {
    const xen = { vms: crowd(4, { ...BUSY, nic: { ring, queue } }) };
    const { vms, workloads } = await runOne(hosted(xen, stream, { duration: '12s', warmup: '1200ms' }));
    near(vms.web.ringDrops, 100 * Math.max(0, 900 - ring - queue), 110, `ring ${ring}`);
    assert.is(workloads.probe.sent - workloads.probe.received, vms.web.ringDrops);
  }
});

test("netfront's posted buffers leave room for 46 to 77 frames", async () => {
  // 33 to 64 are posted, netback leaves 19, and its queue holds 32. 1009 datagrams a second: 91 in each of 200 waits.
  const xen = { vms: crowd(4, { ...BUSY, nic: { posted: 'netfront' } }) };
  const kept = async (rate) => {
    const rest = { duration: '24s', warmup: '1200ms' };
    const { vms, workloads } = await runOne(hosted(xen, { type: 'udp', rate, size: '100B' }, rest));
    return (0.75 * workloads.probe.sent - vms.web.ringDrops) / 200;
  };
  const flooded = await kept('807kbit');
  assert.ok(flooded >= 46 && flooded <= 77, `${flooded}`);
  // 45 in each wait always fit.
  near(await kept('400kbit'), 45, 0.01);
});

test('only a Xen VM with a whole ring has netfront', async () => {
  const nic = { posted: 'netfront' };
  for (const [xen, message] of [
    [{ nic }, /only a VM on a Xen host/],
    [{ scheduler: 'cfs', vms: { web: { nic } } }, /only a VM on a Xen host/],
    [{ vms: { web: { nic: { ...nic, ring: 32 } } } }, /give a ring of at least/],
    [{ vms: { web: { nic, ackOffload: 'vsnoop' } } }, /remove one of the two/],
  ]) {
    assert.match(await runOne(hosted(xen)).catch((error) => error.message), message);
  }
});

test("a socket's buffer counts 2304 bytes for each full datagram", async () => {
  // Softirq empties the ring of 288 before the reader runs, and 212,992 bytes take 93 of them.
  const xen = { vms: crowd(4, { ...BUSY, receiveBuffer: '212992B' }) };
  const { vms } = await runOne(hosted(xen, { type: 'udp', rate: '50mbit' }, { duration: '12s', warmup: '1200ms' }));
  near(vms.web.socketDrops / 100, 288 - 93, 2);
});

test('a sender is held to its line rate without loss, and is told so', async () => {
  for (const hosts of [
    { a: {}, b: {} },
    { xen: { vms: { a: {} } }, b: {} },
    { xen: { vms: { a: { nic: { ring: 4 } } } }, b: {} },
  ]) {
    const { workloads, warnings } = await runOne({
      duration: '1s',
      hosts,
      workloads: { flow: udp('a', 'b', '2gbit') },
    });
    near(workloads.flow.throughputMbit, 1000 * GOODPUT, 1);
    assert.is(workloads.flow.lossPercent, 0);
    assert.match(warnings.join(), /held the sender to 95\d/);
  }
});

test('many senders congest one receiver', async () => {
  const workloads = Object.fromEntries([1, 2, 3].map((n) => [`flow${n}`, udp(`sender${n}`, 'sink', '60mbit')]));
  const result = await runOne({
    duration: '20s',
    network: { rate: '100mbit', queue: 50 },
    hosts: { sender: { count: 3 }, sink: {} },
    workloads,
  });
  near(
    Object.values(result.workloads).reduce((sum, flow) => sum + flow.throughputMbit, 0),
    100 * GOODPUT,
    0.1,
  );
  assert.equal(Object.keys(dropsOf(result)), ['sink nic-rx full']);
});

test("one sender's flows share its NIC, and the two directions do not", async () => {
  const workloads = { one: udp('a', 'b', '100mbit'), two: udp('a', 'c', '100mbit'), back: udp('b', 'a', '90mbit') };
  const { one, two, back } = (await runOne({ network: { rate: '100mbit' }, hosts: { a: {}, b: {}, c: {} }, workloads }))
    .workloads;
  near(one.throughputMbit + two.throughputMbit, 100 * GOODPUT, 0.2);
  near(back.throughputMbit, 90, 0.01);
});

test("a link's rate may be below or above the NIC's", async () => {
  const through = (rate) =>
    runOne(
      across(
        '',
        { type: 'udp', rate: '300mbit' },
        { network: { rate: '100mbit', links: [{ between: ['a', 'b'], rate }] } },
      ),
    );
  const slow = await through('10mbit');
  near(slow.workloads.probe.throughputMbit, 10 * GOODPUT, 0.01);
  assert.equal(Object.keys(dropsOf(slow)), ['a->b link full']);
  near((await through('1gbit')).workloads.probe.throughputMbit, 300, 0.01);
});

test('a frame takes its wire time once, at the slower end', async () => {
  for (const hosts of [
    { a: { rate: '1mbit' }, b: {} },
    { a: { rate: '1mbit' }, b: { rate: '1mbit' } },
  ]) {
    const { rttMs } = (await runOne(across('delay 0', { type: 'ping', size: '1184B' }, { hosts }))).workloads.probe;
    near(rttMs.mean, (2 * 1250 * 8) / 1000, 0.02);
  }
});

test("the bridge joins one host's VMs without the wire", async () => {
  const { workloads } = await runOne({
    duration: '1s',
    network: { rate: '1mbit', netem: 'delay 1s loss 100%' },
    hosts: { xen: { cores: 2, vms: { a: {}, b: {} } } },
    workloads: { flow: udp('a', 'b', '500mbit'), probe: { type: 'ping', from: 'b', to: 'a' } },
  });
  near(workloads.flow.throughputMbit, 500, 0.1);
  assert.ok(workloads.probe.rttMs.max < 0.1);
});

test('small frames at 10 Gbit/s overrun the driver domain', async () => {
  const flood = { type: 'udp', rate: '1gbit', size: '64B' };
  const result = await runOne(hosted({ vms: { web: {} } }, flood, { duration: '200ms', network: { rate: '10gbit' } }));
  near(result.hosts.xen.driverDomainPercent, 100, 0.1);
  assert.equal(Object.keys(dropsOf(result)), ['xen driver-domain full']);
});

test('a flood does not starve the application, because ksoftirqd shares the CPU', async () => {
  const hosts = { a: {}, b: { frequency: '200MHz' } };
  const { workloads } = await runOne(
    across('delay 0', { type: 'udp', rate: '100mbit', size: '64B' }, { hosts, duration: '2s' }),
  );
  // Half of 200 MHz, at 832 cycles for each read, could read more than the other half can poll at 2000.
  assert.ok(workloads.probe.received > 2 * 50_000);
});

test('losing one fragment loses the datagram', async () => {
  const result = await runOne(across('loss 5%', { type: 'udp', rate: '400mbit', size: '8192B' }));
  assert.is(result.frames.sent, 6 * result.workloads.probe.sent);
  near(result.workloads.probe.lossPercent, 100 * (1 - 0.95 ** 6), 0.6);
});

test.run();
