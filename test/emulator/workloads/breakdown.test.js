import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { across, BUSY, crowd, hosted, near, runOne } from '../../support/scenarios.js';

async function probed(scenario) {
  const { rttMs, breakdownMs } = (await runOne(scenario)).workloads.probe;
  const parts = Object.values(breakdownMs);
  assert.ok(
    parts.every((ms) => ms >= 0),
    JSON.stringify(breakdownMs),
  );
  // Each of the six figures is rounded to a nanosecond.
  near(
    parts.reduce((sum, ms) => sum + ms),
    rttMs.mean,
    4e-6,
    'the sum of the parts',
  );
  return breakdownMs;
}

test('between bare hosts, a ping is on the wire for the delay and two frame times, and never waits for a vCPU', async () => {
  const { wire, vcpuWait, transport } = await probed(across('delay 7ms', { type: 'ping' }));
  // 98 bytes, and 24 of preamble, checksum and gap, at 1 Gbit/s.
  near(wire, 7 + 2 * 122 * 8e-6, 2e-6);
  assert.equal([vcpuWait, transport], [0, 0]);
});

test('a ping waits for one of N busy VMs as long as round robin predicts', async () => {
  for (const count of [2, 4]) {
    const { vcpuWait, ring, processing } = await probed(hosted({ vms: crowd(count) }, { type: 'ping' }));
    // It finds the VM away (N - 1) / N of the time, and then waits for half of N - 1 slices.
    const expectedMs = ((count - 1) / count) * (count - 1) * 15;
    near(vcpuWait, expectedMs, 0.05 * expectedMs);
    assert.ok(ring + processing < 0.05);
  }
});

test('a turbo vCPU ends the wait of a ping, but not that of a request that a thread must answer', async () => {
  const xen = { scheduler: 'vturbo', vms: crowd(4) };
  assert.ok((await probed(hosted(xen, { type: 'ping' }, { duration: '5s' }))).vcpuWait < 0.05);
  // With 100 ms on the wire, each request that is answered in one slice arrives 20 ms before the VM's next.
  const far = { duration: '5s', network: { netem: 'delay 50ms' } };
  const { wire, vcpuWait } = await probed(hosted(xen, { type: 'tcp-rr' }, far));
  near(wire, 100, 0.1);
  near(vcpuWait, 20, 2);
});

test("the sender's own wait for its vCPU counts too", async () => {
  const scenario = hosted({ vms: crowd(4) }, { type: 'tcp-rr', from: 'web', to: 'client' });
  const { vcpuWait } = await probed({ ...scenario, duration: '5s', network: { netem: 'delay 50ms' } });
  near(vcpuWait, 20, 2);
});

test('a response of several windows spends its earlier round trips in transport', async () => {
  // Slow start sends 10, 20 and 40 segments, so the 69th leaves in the third round.
  const { wire, transport } = await probed(across('delay 100ms', { type: 'tcp-rr', response: '100kB', count: 1 }));
  near(wire, 100, 1);
  assert.ok(transport >= 200 && transport < 400, `${transport}`);
});

test('the parts add up through loss, duplicates, fragments, SMP, offloads and KVM', async () => {
  const rest = { duration: '3s', network: { netem: 'delay 1ms 300us loss 2% duplicate 5%' } };
  const hosts = [
    { cores: 2, vms: crowd(5, { ...BUSY, vcpus: 2, interrupts: 'vbalance' }) },
    { scheduler: 'vturbo', vms: crowd(3) },
    { vms: crowd(3, { ...BUSY, ackOffload: 'vsnoop', sendOffload: 'vflood' }) },
    { scheduler: 'cfs', vms: crowd(3) },
  ];
  for (const xen of hosts) {
    await probed(hosted(xen, { type: 'ping', size: '4000B', interval: '7ms' }, rest));
    await probed(hosted(xen, { type: 'tcp-rr', request: '5kB', response: '200kB' }, rest));
  }
});

test('without a reply, every part is null', async () => {
  const { breakdownMs } = (await runOne(across('loss 100%', { type: 'ping' }, { duration: '1s' }))).workloads.probe;
  assert.equal(breakdownMs, { wire: null, ring: null, vcpuWait: null, processing: null, transport: null });
});

test.run();
