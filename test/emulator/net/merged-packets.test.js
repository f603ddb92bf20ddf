import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { newFrame, TCP, UDP } from '#emulator/net/frame';
import { Nic } from '#emulator/net/nic';
import { ACK, PSH } from '#emulator/net/segment';
import { crowd, hosted, near, runOne } from '../../support/scenarios.js';

/** A full frame on a wire of 1 Gbit/s. */
const FRAME_NS = 12_304;

function segment(index, changes = {}) {
  const fields = { flags: ACK, seq: 1448 * index, payloadBytes: 1448, sizeBytes: 1514, dueNs: FRAME_NS * index };
  return Object.assign(newFrame(1, 2, TCP, 5001), fields, changes);
}

function nicWith(plan) {
  return new Nic({ ringSlots: 256, queueFrames: 32, groNs: 250_000, ...plan }, () => {});
}

/** How many of a long train wait for a guest that does not run. */
function held(nic, changes = () => ({})) {
  for (let index = 0; index < 4000; index++) nic.receive(segment(index, changes(index)));
  return nic.received.length;
}

test('merged segments fill whole pages of the ring, and take one place each in the queue', () => {
  // 21 frames begin within 250 us. Their 30,474 bytes take 8 pages and one slot more, so 29 packets begin in the ring.
  assert.is(held(nicWith()), (29 + 32) * 21);
  // Of netfront's buffers, 45 can be used.
  assert.is(held(nicWith({ posted: 'netfront' })), (5 + 32) * 21);
  // A packet holds 45 segments at most, in 16 pages and one slot more.
  assert.is(held(nicWith({ groNs: 10e6 })), (16 + 32) * 45);
});

test('datagrams, bare ACKs, pushed segments, gaps and mixed flows are not merged', () => {
  for (const changes of [
    () => ({ protocol: UDP }),
    () => ({ payloadBytes: 0, seq: 0, sizeBytes: 66 }),
    () => ({ flags: ACK | PSH }),
    (index) => ({ seq: 2 * 1448 * index }),
    (index) => ({ sourcePort: index % 2 }),
  ]) {
    assert.is(held(nicWith(), changes), 256 + 32, `${changes}`);
  }
});

test('all the room comes back when the guest has emptied the ring', () => {
  const nic = nicWith();
  const first = held(nic);
  while (nic.received.length > 0) nic.take();
  assert.is(held(nic), first);
});

test('TCP into one of four busy VMs gains what the larger packets hold, and UDP nothing', async () => {
  const mbit = async (workload, nic) => {
    const scenario = hosted({ vms: crowd(4, { load: '100%', nic }) }, workload, { duration: '2400ms' });
    const set = { 'hosts.client.tcp.pacing': false };
    return (await runOne(scenario, { set })).workloads.probe.throughputMbit;
  };
  const merging = { gro: '250us' };
  const [plain, merged] = [await mbit({ type: 'tcp' }, {}), await mbit({ type: 'tcp' }, merging)];
  // A quarter of the line, and what waits in each round of 120 ms.
  const ceiling = (frames) => 941.5 / 4 + (frames * 1448 * 8) / 120e3;
  assert.ok(plain <= ceiling(288) && merged > ceiling(288) && merged <= ceiling(61 * 21), `${plain} and ${merged}`);
  const stream = { type: 'udp', rate: '100mbit' };
  near(await mbit(stream, merging), await mbit(stream, {}), 0);
});

test('it is refused where there is no driver domain to merge, and beside vSnoop', () => {
  const nic = { gro: '250us' };
  for (const [xen, message] of [
    [{ nic }, /hosts.xen.nic.gro: only a VM on a Xen host/],
    [{ scheduler: 'cfs', vms: { web: { nic } } }, /web.nic.gro: only a VM on a Xen host/],
    [{ vms: { web: { nic, ackOffload: 'vsnoop' } } }, /web.nic.gro: vSnoop/],
    [{ vms: { web: { nic: { gro: '1s' } } } }, /web.nic.gro: .*10ms/],
  ]) {
    assert.throws(() => parseScenario(hosted(xen)), message);
  }
});

test.run();
